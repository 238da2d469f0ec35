import { experiment } from 'turncoat/scoring'
import { traced } from './events.js'

/** Runs an experiment that is given as data, and keeps its events. */
export async function runExperiment(fields, options = {}) {
  const params = { experiment: { version: 1, ...fields } }
  const result = await traced(experiment, { params, ...options })
  return { ...result, samples: (label) => result.pick('sample', label) }
}
