import { z } from '../../index.js'
import { presets, type PresetName } from '../../scoring/index.js'

export const PRESETS = Object.keys(presets) as PresetName[]

export function presetParam(preset: PresetName): z.ZodType<PresetName> {
  return z.enum(PRESETS).default(preset).describe('Where the score parameters come from.')
}

export const scoringParam = z.boolean().default(true).describe('Off is the control.')

export function secondsParam(seconds: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(86_400).default(seconds).describe('For how long it measures.')
}

/** What a pass condition expects. */
export function holdsIf(holds: boolean): 'hold' | 'break' {
  return holds ? 'hold' : 'break'
}
