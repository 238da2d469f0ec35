/**
 * The scoring lab: gossipsub experiments that are given as data. An experiment names groups of
 * nodes, their score parameters, a network, traffic and perhaps an attack. Its result measures
 * delivery, latency, bytes and scores.
 *
 * @example
 * ```ts
 * import { runScenario } from 'turncoat'
 * import { experiment } from 'turncoat/scoring'
 *
 * const groups = { honest: { count: 20 } }
 * const traffic = { blocks: { every: '1s', sizeBytes: '128KB' } }
 * const { metrics } = await runScenario(experiment, {
 *   params: { experiment: { version: 1, groups, traffic, duration: '10s', countBytes: true } },
 * })
 * console.log(metrics.bytesDuplicate)
 * ```
 *
 * @module turncoat/scoring
 */
export type { TrafficMessage } from './layout/traffic.js'
export { presets, type PresetName } from './presets/index.js'
export type { Preset } from './presets/preset.js'
export { experiment } from './scenario.js'
export type { ExperimentInput } from './schema/experiment.js'
export { ExperimentError } from './schema/problem.js'
export { experimentSetup } from './setup.js'
