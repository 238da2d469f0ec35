import { toMs } from '../base/duration.js'
import { suggest } from '../base/text.js'
import { CHANNEL_SCORE_DEFAULTS, type ChannelScoreParams } from '../p2p/scoring/score-options.js'
import type { ScoreSettings } from '../p2p/scoring/score-split.js'
import type { Experiment } from './experiment.js'
import { presets } from './presets/index.js'
import type { Overlay } from './presets/preset.js'
import { ExperimentError } from './problem.js'

/** What a topic that the preset does not know starts from: every term is off. */
const BLANK: ChannelScoreParams = { ...CHANNEL_SCORE_DEFAULTS, invalidMessageDeliveriesWeight: 0 }

/** Among score parameters only durations are text, and the routers take them in milliseconds. */
function override<T extends object>(base: T, overrides: object): T {
  const given = Object.entries(overrides as Record<string, unknown>)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => [key, typeof value === 'string' ? toMs(value) : value] as const)
  return { ...base, ...Object.fromEntries(given) }
}

function presetTopic(experiment: Experiment, name: string): ChannelScoreParams | undefined {
  const { topics, scoresEveryTopic } = presets[experiment.preset]
  const like = experiment.topics[name]?.like
  if (Object.hasOwn(topics, like ?? name)) return topics[like ?? name]
  if (scoresEveryTopic) return topics.blocks
  if (like === undefined) return undefined
  const hint = suggest(like, Object.keys(topics))
  const message = `the preset ${experiment.preset} has no topic "${like}"; ${hint}`
  throw new ExperimentError({ path: ['topics', name, 'like'], message })
}

/** An experiment's preset, with its overrides laid over it. */
export function scoreSettings(experiment: Experiment): ScoreSettings {
  const preset = presets[experiment.preset]
  const channels = Object.entries(experiment.topics).flatMap(([name, { scoring, score }]) => {
    const base = presetTopic(experiment, name)
    const scored = scoring && (base !== undefined || Object.keys(score).length > 0)
    return scored ? [[name, override(base ?? BLANK, score)] as const] : []
  })
  return {
    params: override(preset.params, experiment.score),
    thresholds: override(preset.thresholds, experiment.thresholds),
    channels: Object.fromEntries(channels),
  }
}

/** The overlay of one group, or else the one that groups start from. */
export function overlayOf({ preset, overlay, groups }: Experiment, group?: string): Overlay {
  const own = group === undefined ? undefined : groups[group]?.overlay
  return { ...presets[preset].overlay, ...overlay, ...own }
}
