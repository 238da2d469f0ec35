import { ConfigError, z } from '../../index.js'
import { experimentSetup, presets, type ExperimentInput } from '../../scoring/index.js'
import { holdsIf, presetParam, scoringParam, secondsParam } from './params.js'

// The gossipsub evaluation of April 2020 (Vyzovitis et al.), at a size of your choice.

const STUDY_PER_SECOND = 120
const STUDY_CONNECTIONS = 20
const WARMUP_SECONDS = 30

/** Gossipsub v1.0, as nearly as the options of a later router allow. */
const VERSION_1_0 = { floodPublish: false, gossipFactor: 0, Dlazy: 8, Dscore: 0, Dout: 0 }

export const studyParams = {
  scoring: scoringParam,
  preset: presetParam('evaluation'),
  honest: z.int().min(10).default(30).describe('Honest nodes, with the publishers.'),
  publishers: z.int().min(1).optional().describe('Default: a tenth of the honest nodes.'),
  sybils: z.int().min(1).optional().describe('Default: as many for each honest node as published.'),
  connections: z
    .int()
    .min(1)
    .optional()
    .describe('How many others an honest node dials. Default: a fifth of them, and at most 20.'),
  sybilConnections: z.int().min(1).optional().describe('Default: in the published ratio.'),
  perSecond: z
    .number()
    .min(0.01)
    .max(10_000)
    .default(1)
    .describe('Messages a second, from all publishers.'),
  seconds: secondsParam(180),
  control: z
    .enum(['v1.0', 'v1.1'])
    .default('v1.0')
    .describe('With scoring off, v1.1 keeps flood publishing and adaptive gossip.'),
  dialler: z
    .enum(['honest', 'sybils'])
    .default('honest')
    .describe('Links that Sybils dial meet two defences which came after the study.'),
}

export type StudyParams = z.output<z.ZodObject<typeof studyParams>>

/** How one of the study's attacks differs from the others. */
export interface Trial {
  readonly attack: NonNullable<ExperimentInput['attack']>
  readonly sybilsPerHonest: number
  /** A Sybil's connections, as a multiple of an honest node's. */
  readonly connectionFactor: number
  readonly sybils?: Pick<ExperimentInput['groups'][string], 'joinAt' | 'ips'>
  readonly score?: ExperimentInput['score']
  /** The bounds that are to hold with scoring, and to break in the control. */
  readonly defended: Readonly<Record<string, { readonly max: number }>>
}

/**
 * The study's parameters count messages, and are made for 120 a second. In these units, a peer that
 * delivers the same share of thinner traffic gets the same score.
 */
function scaledToTraffic(
  perSecond: number,
  trial: Trial,
): Pick<ExperimentInput, 'topics' | 'score'> {
  const { params, topics } = presets.evaluation
  const topic = topics.blocks
  const share = perSecond / STUDY_PER_SECOND
  const score = {
    firstMessageDeliveriesWeight: topic.firstMessageDeliveriesWeight / share,
    firstMessageDeliveriesCap: topic.firstMessageDeliveriesCap * share,
    meshMessageDeliveriesWeight: topic.meshMessageDeliveriesWeight / share ** 2,
    meshMessageDeliveriesThreshold: topic.meshMessageDeliveriesThreshold * share,
    meshMessageDeliveriesCap: topic.meshMessageDeliveriesCap * share,
    meshFailurePenaltyWeight: topic.meshFailurePenaltyWeight / share ** 2,
  }
  // P3b counts squared messages. Under the study's floor, a router would forget it in a second.
  const decayToZero = params.decayToZero * Math.min(1, share) ** 2
  return { topics: { blocks: { score } }, score: { decayToZero, ...trial.score } }
}

export function studySetup(
  trial: Trial,
  params: StudyParams,
  seed: number,
): ReturnType<typeof experimentSetup> {
  const { scoring, preset, honest, perSecond, seconds, control, dialler } = params
  const {
    publishers = Math.round(honest / 10),
    sybils = honest * trial.sybilsPerHonest,
    connections = Math.min(STUDY_CONNECTIONS, Math.floor(honest / 5)),
    sybilConnections = connections * trial.connectionFactor,
  } = params
  if (publishers > honest) {
    throw new ConfigError(`there are ${publishers} publishers, but only ${honest} honest nodes`)
  }
  const defended = Object.entries(trial.defended).map(
    ([metric, bounds]) => [metric, { ...bounds, expect: holdsIf(scoring) }] as const,
  )
  return experimentSetup(
    {
      version: 1,
      name: trial.attack.name,
      scoring,
      preset,
      attack: trial.attack,
      ...(preset === 'evaluation' && scaledToTraffic(perSecond, trial)),
      ...(!scoring && control === 'v1.0' && { overlay: VERSION_1_0 }),
      groups: {
        publisher: { count: publishers, connections },
        lurker: { count: honest - publishers, connections },
        sybil: {
          count: sybils,
          corrupt: true,
          connections: sybilConnections,
          ...trial.sybils,
          dialled: dialler === 'honest',
        },
      },
      latency: '25ms',
      jitter: '2.5ms',
      sampleInterval: '5s',
      traffic: { blocks: { from: 'publisher', perSecond, start: `${WARMUP_SECONDS}s` } },
      warmup: `${WARMUP_SECONDS}s`,
      duration: `${seconds}s`,
      cooldown: '15s',
      pass: {
        withheld: { min: 1 },
        ...(scoring && { deliveryRate: { min: 0.999 } }),
        ...Object.fromEntries(defended),
      },
    },
    seed,
  )
}
