import type { PresetName } from './index.js'

const REAL_NAMES: readonly (readonly [name: RegExp, topic: string, only?: PresetName])[] = [
  [/^\/eth2\/.*\/beacon_block(\/|$)/, 'blocks'],
  [/^\/eth2\/.*\/(blob|data_column)_sidecar_\d+(\/|$)/, 'blocks', 'prysm'],
  [/^\/eth2\/.*\/beacon_aggregate_and_proof(\/|$)/, 'aggregates'],
  [/^\/eth2\/.*\/beacon_attestation_\d+(\/|$)/, 'attestations'],
  [/^\/fil\/blocks\//, 'blocks'],
  [/^\/fil\/msgs\//, 'messages'],
  [/^\/drand\/pubsub\//, 'drand'],
]

/** What a preset calls a topic that has its name on a real network. Any other name stays. */
export function presetTopicOf(preset: PresetName, name: string): string {
  return (
    REAL_NAMES.find(([real, , only = preset]) => only === preset && real.test(name))?.[1] ?? name
  )
}
