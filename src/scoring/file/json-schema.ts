import { z } from 'zod'
import { EXPERIMENT_VERSION } from '../schema/experiment.js'
import { experimentSchema } from './parse.js'

/** The JSON Schema of experiment files, for editors. `npm run schema` writes it to schema/. */
export function experimentJsonSchema(): object {
  const generated = z.toJSONSchema(experimentSchema, {
    target: 'draft-7',
    io: 'input',
    // A field that reads several spellings says in its metadata which ones.
    override({ zodSchema, jsonSchema }) {
      // Zod leaves out the default of a field that converts its input.
      if (zodSchema instanceof z.ZodDefault) jsonSchema.default = zodSchema.def.defaultValue
      const { accepts, orNull } = jsonSchema
      delete jsonSchema.accepts
      delete jsonSchema.orNull
      if (orNull) Object.assign(jsonSchema, { type: ['object', 'null'] })
      if (!accepts) return
      for (const key of ['type', 'pattern', 'items', 'minItems', 'minimum', 'maximum'])
        Reflect.deleteProperty(jsonSchema, key)
      Object.assign(jsonSchema, accepts)
    },
  })
  return { title: `Turncoat experiment, version ${EXPERIMENT_VERSION}`, ...generated }
}
