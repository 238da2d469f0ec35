import { evaluation } from './evaluation.js'
import { lighthouse } from './lighthouse.js'
import { lodestar } from './lodestar.js'
import { lotus } from './lotus.js'
import type { Preset } from './preset.js'
import { prysm } from './prysm.js'
import { routerDefaults } from './router-defaults.js'

export const PRESET_NAMES = [
  'default',
  'evaluation',
  'lighthouse',
  'lodestar',
  'lotus',
  'prysm',
] as const
export type PresetName = (typeof PRESET_NAMES)[number]

export const presets: Readonly<Record<PresetName, Preset>> = {
  default: routerDefaults,
  evaluation,
  lighthouse,
  lodestar,
  lotus,
  prysm,
}
