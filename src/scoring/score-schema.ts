import { z } from 'zod'
import { durationField, switchField } from './fields.js'

// The ranges are those of the gossipsub v1.1 specification. Rules that join two fields are checked
// once the preset has been filled in.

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
const FRACTION = 'it must lie between 0 and 1, and be neither'
const decay = z.number().gt(0, FRACTION).lt(1, FRACTION)
const amount = z.number().min(0)
const count = z.int().min(0).max(10_000)

export const topicScoreSchema = z
  .strictObject({
    topicWeight: amount,
    timeInMeshWeight: reward('P1'),
    timeInMeshQuantum: durationField(1),
    timeInMeshCap: amount,
    firstMessageDeliveriesWeight: reward('P2'),
    firstMessageDeliveriesDecay: decay,
    firstMessageDeliveriesCap: amount,
    meshMessageDeliveriesWeight: penalty('P3'),
    meshMessageDeliveriesDecay: decay,
    meshMessageDeliveriesCap: amount,
    meshMessageDeliveriesThreshold: amount,
    meshMessageDeliveriesWindow: durationField(),
    meshMessageDeliveriesActivation: durationField(1000),
    meshFailurePenaltyWeight: penalty('P3b'),
    meshFailurePenaltyDecay: decay,
    invalidMessageDeliveriesWeight: penalty('P4'),
    invalidMessageDeliveriesDecay: decay,
  })
  .partial()

export const scoreSchema = z
  .strictObject({
    topicScoreCap: amount.describe('0 for no cap.'),
    appSpecificWeight: reward('P5'),
    IPColocationFactorWeight: penalty('P6'),
    IPColocationFactorThreshold: z.int().min(1),
    IPColocationFactorWhitelist: z
      .array(z.union([z.ipv4(), z.ipv6()], 'it must be one IP address; the routers take no ranges'))
      .max(1000),
    behaviourPenaltyWeight: penalty('P7'),
    behaviourPenaltyThreshold: amount,
    behaviourPenaltyDecay: decay,
    decayInterval: durationField(1000),
    decayToZero: decay,
    retainScore: durationField(),
  })
  .partial()

const belowZero = z.number().lt(0)

export const thresholdsSchema = z
  .strictObject({
    gossipThreshold: belowZero,
    publishThreshold: belowZero,
    graylistThreshold: belowZero,
    acceptPXThreshold: amount,
    opportunisticGraftThreshold: amount,
  })
  .partial()

export const overlaySchema = z
  .strictObject({
    D: count,
    Dlo: count,
    Dhi: count,
    Dscore: count,
    Dout: count,
    Dlazy: count,
    heartbeat: durationField(10),
    floodPublish: switchField(),
    gossipFactor: z.number().min(0).max(1),
    historyLength: count.min(1),
    historyGossip: count,
    seenLifetime: durationField(1),
    iwantFollowup: durationField(1),
    pruneBackoff: durationField(1000),
    unsubscribeBackoff: durationField(1000),
    opportunisticGraftTicks: z.int().min(1),
    opportunisticGraftPeers: count,
  })
  .partial()
