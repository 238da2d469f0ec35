import { toMs } from '../../base/duration.js'
import { suggest } from '../../base/text.js'
import { CHANNEL_SCORE_DEFAULTS, type ChannelScoreParams } from '../../p2p/scoring/score-options.js'
import type { ScoreSettings } from '../../p2p/scoring/score-split.js'
import { presets, type PresetName } from '../presets/index.js'
import type { Overlay } from '../presets/preset.js'
import { presetTopicOf } from '../presets/topic-names.js'
import type { Experiment, Group } from '../schema/experiment.js'
import { refuse } from '../schema/problem.js'

/** What a topic that the preset does not know starts from: every term is off. */
const BLANK: ChannelScoreParams = { ...CHANNEL_SCORE_DEFAULTS, invalidMessageDeliveriesWeight: 0 }

const defined = (fields: object = {}): [string, unknown][] =>
  Object.entries(fields).filter(([, value]) => value !== undefined)

/** Among score parameters only durations are text, and the routers take them in milliseconds. */
function override<T extends object>(base: T, ...layers: (object | undefined)[]): T {
  const given = layers
    .flatMap((layer) => defined(layer))
    .map(([key, value]) => [key, typeof value === 'string' ? toMs(value) : value] as const)
  return { ...base, ...Object.fromEntries(given) }
}

function presetTopic(
  preset: PresetName,
  name: string,
  like?: string,
): ChannelScoreParams | undefined {
  const { topics, scoresEveryTopic } = presets[preset]
  const meant = like ?? presetTopicOf(preset, name)
  if (Object.hasOwn(topics, meant)) return topics[meant]
  if (scoresEveryTopic) return topics.blocks
  if (like === undefined) return undefined
  const hint = suggest(like, Object.keys(topics))
  return refuse(['topics', name, 'like'], `the preset ${preset} has no topic "${like}"; ${hint}`)
}

/** A group's preset, with the experiment's overrides and then its own. Topics have their own names. */
export function scoreSettings(experiment: Experiment, group?: Group): ScoreSettings {
  const preset = group?.preset ?? experiment.preset
  const channels = Object.entries(experiment.topics).flatMap(([name, { like, scoring, score }]) => {
    const base = presetTopic(preset, name, like)
    const scored = scoring && (base !== undefined || Object.keys(score).length > 0)
    return scored ? [[name, override(base ?? BLANK, score)] as const] : []
  })
  return {
    params: override(presets[preset].params, experiment.score, group?.score),
    thresholds: override(presets[preset].thresholds, experiment.thresholds, group?.thresholds),
    channels: Object.fromEntries(channels),
  }
}

/** Bounds that are not given keep their proportion to a `D` that has moved past one of them. */
function layOver(base: Overlay, given: Experiment['overlay'] = {}): Overlay {
  const { Dlo: low, Dhi: high, D = base.D } = given
  const outside = (low === undefined && D < base.Dlo) || (high === undefined && D > base.Dhi)
  const moved = given.D !== undefined && outside
  const bound = (value: typeof low, old: number): number => {
    if (typeof value === 'number') return value
    if (value !== 'auto' && !moved) return old
    if (base.D === 0) return D
    return Math.max(Math.min(1, old, D), Math.round((old * D) / base.D))
  }
  const [Dlo, Dhi] = [bound(low, base.Dlo), bound(high, base.Dhi)]
  const resized = (given.D ?? low ?? high) !== undefined
  const fitted = resized && {
    Dscore: moved || base.Dscore > Dhi ? Math.min(base.Dscore, D) : base.Dscore,
    Dout: Math.max(0, Math.min(base.Dout, Dlo - 1, Math.floor(D / 2))),
  }
  return { ...base, ...fitted, ...Object.fromEntries(defined(given)), Dlo, Dhi }
}

/** A group's overlay: its preset's, the experiment's overrides, an attack's, and then its own. */
export function overlayOf(
  experiment: Experiment,
  group?: Group,
  attack?: Partial<Overlay>,
): Overlay {
  const shared = layOver(presets[group?.preset ?? experiment.preset].overlay, experiment.overlay)
  return layOver({ ...shared, ...attack }, group?.overlay)
}
