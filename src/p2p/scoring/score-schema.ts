// The range of each score and overlay parameter, for scenarios, experiments and nodes built by
// hand. The ranges are those of the gossipsub v1.1 specification. score-rules.ts has the rules that
// join two fields.
import { z } from 'zod'
import type { Duration } from '../../base/duration.js'

/** How values are written, which differs between a program and a file. */
export interface Notation<Time, Flag> {
  /** A time among the score parameters. */
  time(leastMs: number): z.ZodType<Time, Time>
  /** A time in the overlay. */
  duration(leastMs: number): z.ZodType<Duration, Duration>
  readonly flag: z.ZodType<boolean, Flag>
  /** Wraps the schema of a cap or threshold, which a program may set to Infinity. */
  limit(schema: z.ZodNumber): z.ZodType<number, number>
}

const reward = (term: string): z.ZodNumber =>
  z
    .number()
    .min(0, `the weight of ${term} is positive, or 0 to turn it off`)
    .describe(`The weight of ${term}.`)
const penalty = (term: string): z.ZodNumber =>
  z
    .number()
    .max(0, `the weight of ${term} is negative, or 0 to turn it off`)
    .describe(`The weight of ${term}.`)

/** The schemas of a topic's score, the score across topics, the thresholds and the overlay. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- zod infers it
export function scoreSchemas<Time, Flag>(notation: Notation<Time, Flag>) {
  const FRACTION = 'it must lie between 0 and 1'
  const decay = z.number().min(0, FRACTION).max(1, FRACTION)
  const amount = z.number().min(0)
  const limit = notation.limit(amount)
  const floor = notation.limit(z.number().max(0))
  const count = z.int().min(0).max(100_000)
  const address = z.union(
    [z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()],
    'it must be an IP address, or a range such as 10.0.0.0/8',
  )
  return {
    topic: z
      .strictObject({
        topicWeight: amount,
        timeInMeshWeight: reward('P1'),
        timeInMeshQuantum: notation.time(0),
        timeInMeshCap: limit,
        firstMessageDeliveriesWeight: reward('P2'),
        firstMessageDeliveriesDecay: decay,
        firstMessageDeliveriesCap: limit,
        meshMessageDeliveriesWeight: penalty('P3'),
        meshMessageDeliveriesDecay: decay,
        meshMessageDeliveriesCap: limit,
        meshMessageDeliveriesThreshold: amount,
        meshMessageDeliveriesWindow: notation.time(0),
        meshMessageDeliveriesActivation: notation.time(0),
        meshFailurePenaltyWeight: penalty('P3b'),
        meshFailurePenaltyDecay: decay,
        invalidMessageDeliveriesWeight: penalty('P4'),
        invalidMessageDeliveriesDecay: decay,
      })
      .partial(),
    params: z
      .strictObject({
        topicScoreCap: limit.describe('0 for no cap.'),
        appSpecificWeight: z.number().describe('The weight of P5.'),
        IPColocationFactorWeight: penalty('P6'),
        IPColocationFactorThreshold: limit,
        IPColocationFactorWhitelist: z.array(address).max(100_000),
        behaviourPenaltyWeight: penalty('P7'),
        behaviourPenaltyThreshold: limit,
        behaviourPenaltyDecay: decay,
        decayInterval: notation.time(1000),
        decayToZero: z.number().gt(0, FRACTION).lt(1, `${FRACTION}, and be neither`),
        retainScore: notation.time(0),
      })
      .partial(),
    thresholds: z
      .strictObject({
        gossipThreshold: floor,
        publishThreshold: floor,
        graylistThreshold: floor,
        acceptPXThreshold: limit,
        opportunisticGraftThreshold: limit,
      })
      .partial(),
    overlay: z
      .strictObject({
        D: count,
        Dlo: count,
        Dhi: notation.limit(z.int().min(0)),
        Dscore: count,
        Dout: count,
        Dlazy: count,
        heartbeat: notation.duration(1),
        floodPublish: notation.flag,
        gossipFactor: z.number().min(0).max(1),
        historyLength: count.min(1),
        historyGossip: count,
        seenLifetime: notation.duration(0),
        iwantFollowup: notation.duration(0),
        pruneBackoff: notation.duration(0),
        unsubscribeBackoff: notation.duration(0),
        opportunisticGraftTicks: notation.limit(z.int().min(1)),
        opportunisticGraftPeers: count,
        idontwantMinBytes: z.int().min(0),
      })
      .partial(),
  }
}
