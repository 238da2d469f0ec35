import { defineScenario, z } from '../../index.js'
import { experimentSetup } from '../../scoring/index.js'
import { holdsIf, presetParam, scoringParam, secondsParam } from './params.js'

export const invalidFlood = defineScenario(
  {
    name: 'invalid-flood',
    description: 'A peer floods its victim with invalid messages, and is graylisted',
    runtime: 'sim-gossip',
    params: {
      scoring: scoringParam,
      preset: presetParam('lotus'),
      honest: z.int().min(2).default(3).describe('Honest nodes, with the victim.'),
      attackers: z
        .int()
        .min(1)
        .default(1)
        .describe('Flooders, each connected to the victim alone.'),
      burst: z
        .int()
        .min(1)
        .max(10_000)
        .default(50)
        .describe('Invalid messages sent at once, at first.'),
      seconds: secondsParam(4),
    },
  },
  ({ scoring, preset, honest, attackers, burst, seconds }, seed) =>
    experimentSetup(
      {
        version: 1,
        name: 'invalid-flood',
        scoring,
        preset,
        groups: {
          victim: { count: 1 },
          honest: { count: honest - 1 },
          flooder: { count: attackers, corrupt: true, connectTo: 'victim' },
        },
        traffic: { blocks: { perSecond: 10 } },
        attack: { name: 'invalid-flood', burst },
        warmup: '2s',
        duration: `${seconds}s`,
        cooldown: '2s',
        observers: 'victim',
        pass: {
          invalidValidated: { min: 1 },
          graylistedShare: { min: 1, expect: holdsIf(scoring) },
          deliveryRate: { min: 0.999 },
        },
      },
      seed,
    ),
)
