// Writes the JSON Schema of experiment files, from the built package.
import { mkdirSync, writeFileSync } from 'node:fs'
import { experimentJsonSchema } from '../dist/scoring/file/json-schema.js'

const folder = new URL('../schema/', import.meta.url)
mkdirSync(folder, { recursive: true })
const text = `${JSON.stringify(experimentJsonSchema(), null, 2)}\n`
writeFileSync(new URL('experiment.schema.json', folder), text)
