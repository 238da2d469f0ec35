import { defineScenario, z } from '../../index.js'
import { experimentSetup, type ExperimentInput } from '../../scoring/index.js'
import { holdsIf, PRESETS, scoringParam, secondsParam } from './params.js'

type Topic = NonNullable<NonNullable<ExperimentInput['topics']>[string]>

/** Ten messages in each heartbeat of 0.7 s. */
const PER_SECOND = 10 / 0.7

// The Eth2 configuration of Kumar et al. (IEEE S&P 2024), with their ticks read as seconds. It comes
// from a fork of Prysm, whose preset has the same global weights and thresholds. P2 is weight,
// cap and decay; P3 is weight, threshold, cap and decay.
const KUMAR = {
  blocks: {
    weight: 0.8,
    quantum: '1s',
    p2: [1, 23, 0.794],
    p3: [-0.717, 5, 50, 0.398],
    activation: '4s',
    p4: -140.4475,
  },
  aggregates: {
    weight: 0.5,
    quantum: '1s',
    p2: [0.128, 179, 0.01],
    p3: [-0.064, 10, 500, 0.01],
    activation: '32s',
    p4: -140.4475,
  },
  attestations: {
    weight: 1,
    quantum: '10s',
    p2: [0.955, 24, 0.316],
    p3: [-37.55, 2, 100, 0.749],
    activation: '17s',
    p4: -4544,
  },
} as const

/** Topics of one kind share its weight. */
function kumarScore(kind: keyof typeof KUMAR, sharers: number): Topic['score'] {
  const { weight, quantum, p2, p3, p4, activation } = KUMAR[kind]
  return {
    topicWeight: weight / sharers,
    timeInMeshWeight: 0.0324,
    timeInMeshQuantum: quantum,
    timeInMeshCap: 300,
    firstMessageDeliveriesWeight: p2[0],
    firstMessageDeliveriesCap: p2[1],
    firstMessageDeliveriesDecay: p2[2],
    meshMessageDeliveriesWeight: p3[0],
    meshMessageDeliveriesThreshold: p3[1],
    meshMessageDeliveriesCap: p3[2],
    meshMessageDeliveriesDecay: p3[3],
    meshMessageDeliveriesActivation: activation,
    meshFailurePenaltyWeight: p3[0],
    meshFailurePenaltyDecay: p3[3],
    invalidMessageDeliveriesWeight: p4,
  }
}

export const topicStarve = defineScenario(
  {
    name: 'topic-starve',
    description:
      'A relay starves one topic, and the others keep its score positive (CVE-2022-47547)',
    runtime: 'sim-gossip',
    params: {
      starve: z.enum(['one', 'all']).default('one').describe('"all" is the control.'),
      scoring: scoringParam.describe('Off, nobody is pruned.'),
      preset: z
        .enum(['kumar', ...PRESETS])
        .default('kumar')
        .describe('"kumar" has the parameters of the paper.'),
      subnets: z.int().min(1).max(128).default(16).describe('Topics beside blocks and aggregates.'),
      attackers: z
        .int()
        .min(1)
        .max(12)
        .default(1)
        .describe('Every path to the victim leads through one.'),
      seconds: secondsParam(60),
    },
  },
  ({ starve, scoring, preset, subnets, attackers, seconds }, seed) => {
    const kumar = preset === 'kumar'
    const ethereum = ['lodestar', 'lighthouse', 'prysm'].includes(preset)
    const topic = (kind: keyof typeof KUMAR, sharers = 1): Topic =>
      kumar
        ? { like: kind, score: kumarScore(kind, sharers) }
        : { like: ethereum ? kind : 'blocks' }
    const topics: Record<string, Topic> = {
      blocks: topic('blocks'),
      aggregates: topic('aggregates'),
    }
    for (let n = 0; n < subnets; n++) topics[`subnet-${n}`] = topic('attestations', subnets)
    const names = Object.keys(topics)
    return experimentSetup(
      {
        version: 1,
        name: 'topic-starve',
        scoring,
        topics,
        ...(kumar
          ? { preset: 'prysm', score: { decayInterval: '1s' }, overlay: { floodPublish: true } }
          : { preset }),
        groups: {
          // It stands for the rest of the network. Nobody could deliver it anything new.
          source: { count: 1, connections: 0, scoring: false },
          starver: { count: attackers, corrupt: true },
          victim: { count: 1, connections: 0 },
        },
        traffic: Object.fromEntries(
          names.map((name) => [name, { from: 'source', perSecond: PER_SECOND }]),
        ),
        attack: { name: 'topic-starve', topics: starve === 'all' ? names : 'subnet-0' },
        warmup: '5s',
        duration: `${seconds}s`,
        cooldown: '1s',
        observers: 'victim',
        pass: {
          starvedDeliveryRate: { max: 0.01 },
          timeToLeaveMeshMs: { max: seconds * 1000, expect: holdsIf(scoring && starve === 'all') },
        },
      },
      seed,
    )
  },
)
