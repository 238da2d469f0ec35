import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { runScenario } from 'turncoat'
import { experiment } from 'turncoat/scoring'
import { afterAll } from 'vitest'

/** Runs an experiment that is given as data, and keeps its events. */
export async function runExperiment(fields, options = {}) {
  const events = []
  const result = await runScenario(experiment, {
    params: { experiment: { version: 1, ...fields } },
    onEvent: (event) => events.push(event),
    ...options,
  })
  const samples = (label) => events.filter((each) => each.kind === 'sample' && each.label === label)
  return { ...result, events, samples }
}

/** A folder, with a space in its name, that lasts for one test file. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'turncoat lab '))
  afterAll(() => rmSync(folder, { recursive: true }))
  const write = (name, content) => {
    const path = join(folder, name)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, content)
    return path
  }
  return { folder, write }
}
