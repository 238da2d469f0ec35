// The specification's rules that join two fields. Each function takes the values with their
// defaults or preset filled in, and what the user gave, so as to blame a field that the user set.
import type { Problem } from '../../base/problem.js'
import type { OverlayOptions } from '../options.js'
import type { ChannelScoreParams, ScoreParams, ScoreThresholds } from './score-options.js'

type Key<T> = keyof T & string
type Order<T> = readonly [Key<T>, '<' | '<=', Key<T>]
/** A weight, and what a field must be unless that weight is 0. */
type Need<T> = readonly [Key<T>, Key<T>, wanted: string, fits: (value: number) => boolean]

const ABOVE_ZERO = ['above 0', (value: number) => value > 0] as const
const DECAYS = ['between 0 and 1', (value: number) => value > 0 && value < 1] as const

function* misordered<T>(values: T, given: object, orders: Order<T>[]): Generator<Problem> {
  for (const [low, sign, high] of orders) {
    const [a, b] = [values[low] as number, values[high] as number]
    if (sign === '<' ? a < b : a <= b) continue
    const message = `the specification needs ${low} ${sign} ${high}, but they are ${a} and ${b}`
    yield { path: [low in given ? low : high], message }
  }
}

function* unmet<T>(values: T, given: object, needs: Need<T>[]): Generator<Problem> {
  for (const [weight, field, wanted, fits] of needs) {
    if (values[weight] === 0 || fits(values[field] as number)) continue
    const message = `${field} must be ${wanted} unless ${weight} is 0`
    yield { path: [field in given ? field : weight], message }
  }
}

export function thresholdProblems(values: ScoreThresholds, given: object): Generator<Problem> {
  return misordered(values, given, [
    ['graylistThreshold', '<=', 'publishThreshold'],
    ['publishThreshold', '<=', 'gossipThreshold'],
  ])
}

export function paramProblems(values: ScoreParams, given: object): Generator<Problem> {
  return unmet(values, given, [
    [
      'IPColocationFactorWeight',
      'IPColocationFactorThreshold',
      'at least 1',
      (count) => count >= 1,
    ],
    ['behaviourPenaltyWeight', 'behaviourPenaltyDecay', ...DECAYS],
  ])
}

export function* topicProblems(values: ChannelScoreParams, given: object): Generator<Problem> {
  yield* unmet(values, given, [
    ['timeInMeshWeight', 'timeInMeshQuantum', ...ABOVE_ZERO],
    ['timeInMeshWeight', 'timeInMeshCap', ...ABOVE_ZERO],
    ['firstMessageDeliveriesWeight', 'firstMessageDeliveriesCap', ...ABOVE_ZERO],
    ['firstMessageDeliveriesWeight', 'firstMessageDeliveriesDecay', ...DECAYS],
    ['meshMessageDeliveriesWeight', 'meshMessageDeliveriesThreshold', ...ABOVE_ZERO],
    ['meshMessageDeliveriesWeight', 'meshMessageDeliveriesCap', ...ABOVE_ZERO],
    ['meshMessageDeliveriesWeight', 'meshMessageDeliveriesDecay', ...DECAYS],
    [
      'meshMessageDeliveriesWeight',
      'meshMessageDeliveriesActivation',
      'at least 1s',
      (ms) => ms >= 1000,
    ],
    ['meshFailurePenaltyWeight', 'meshFailurePenaltyDecay', ...DECAYS],
    ['invalidMessageDeliveriesWeight', 'invalidMessageDeliveriesDecay', ...DECAYS],
  ])
}

/** What the specification forbids in a topic's score, and every router runs with. */
export function* topicDoubts(values: ChannelScoreParams, given: object): Generator<Problem> {
  if (values.meshMessageDeliveriesWeight === 0 && values.meshFailurePenaltyWeight === 0) return
  yield* misordered(values, given, [
    ['meshMessageDeliveriesThreshold', '<=', 'meshMessageDeliveriesCap'],
  ])
}

type Sizes = 'D' | 'Dlo' | 'Dhi' | 'Dscore' | 'Dout' | 'historyGossip' | 'historyLength'

export function* overlayProblems(
  values: Required<Pick<OverlayOptions, Sizes>>,
  given: object,
): Generator<Problem> {
  yield* misordered(values, given, [
    ['Dlo', '<=', 'D'],
    ['D', '<=', 'Dhi'],
    ['historyGossip', '<=', 'historyLength'],
  ])
}

/** What the specification forbids in an overlay, and the JavaScript routers run with. */
export function* overlayDoubts(
  values: Required<Pick<OverlayOptions, Sizes>>,
  given: object,
): Generator<Problem> {
  const { D, Dout } = values
  if (D > 0) yield* misordered(values, given, [['Dscore', '<=', 'Dhi']])
  // A bootstrapper keeps no mesh, and has zero for all of these.
  if (Dout > 0) yield* misordered(values, given, [['Dout', '<', 'Dlo']])
  if (Dout > D / 2) {
    const message = `the specification needs Dout <= D / 2, but Dout is ${Dout} and D is ${D}`
    yield { path: ['Dout' in given ? 'Dout' : 'D'], message }
  }
}
