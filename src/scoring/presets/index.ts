import { evaluation } from './evaluation.js'
import { go } from './go.js'
import { lighthouse } from './lighthouse.js'
import { lodestar } from './lodestar.js'
import { lotus } from './lotus.js'
import type { Preset } from './preset.js'
import { prysm } from './prysm.js'
import { routerDefaults } from './router-defaults.js'

/** The networks whose score parameters an experiment can start from. */
export type PresetName =
  'default' | 'evaluation' | 'go' | 'lighthouse' | 'lodestar' | 'lotus' | 'prysm'

/** The figures of each preset. Durations among score parameters are in milliseconds. */
export const presets: Readonly<Record<PresetName, Preset>> = {
  default: routerDefaults,
  evaluation,
  go,
  lighthouse,
  lodestar,
  lotus,
  prysm,
}

export const PRESET_NAMES = Object.keys(presets) as PresetName[]
