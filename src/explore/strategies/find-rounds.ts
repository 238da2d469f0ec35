import type { Message } from '../../codec/codec.js'
import { messageIn } from '../../scenario/checks/run-info.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import type { TraceEvent } from '../../trace/types.js'
import { isSimulated } from '../choices.js'
import { fullTypeOf, leavesOf } from '../messages/leaves.js'
import { comparePositions, guessRoundFields, positionOf, toRound } from '../messages/rounds.js'
import type { PlannedFault } from '../plans/fault-plan.js'
import type { Subject } from '../subject.js'
import { membersOf, trial } from './strategy.js'

const ISOLATION_TRIALS_MAX = 3
const MESSAGES_MAX = 400

/** What is sent in a run without faults, and in a few with one member cut off. */
export async function sampleMessages(
  subject: Subject,
  setup: ScenarioSetup,
  endMs: number,
): Promise<Message[]> {
  const { protocol } = setup
  if (Object.keys(protocol.messages.definitions).length === 0) return []
  const isolated = membersOf(setup).slice(
    0,
    isSimulated(subject.runtime) ? ISOLATION_TRIALS_MAX : 0,
  )
  const plans = isolated.map(({ name }): PlannedFault[] => [
    { kind: 'partition', groups: [[name]], oneWay: false, startMs: 0, endMs },
  ])
  const samples: Message[] = []
  for (const faults of [[], ...plans]) {
    const full = samples.length + MESSAGES_MAX
    const onEvent = (event: TraceEvent): void => {
      const message = event.kind === 'send' && samples.length < full && messageIn(protocol, event)
      if (message) samples.push(message)
    }
    await trial(subject, { strategy: 'seeds', faults }, { onEvent, patienceMs: endMs })
  }
  return samples
}

/** The fields that make up a message's round. Undefined if the protocol says what that is. */
export function roundFieldsIn(
  { protocol }: ScenarioSetup,
  samples: readonly Message[],
): string[] | undefined {
  if (protocol.roundOf) return undefined
  return guessRoundFields(
    new Map(samples.map((message) => [fullTypeOf(message), leavesOf(message)])),
  )
}

/**
 * A protocol's first rounds, at most `count` of them. They are left out if they are simply 1, 2 and
 * so on. A protocol with no rounds at all has a single one.
 */
export async function findRounds(
  subject: Subject,
  setup: ScenarioSetup,
  count: number,
  lengthMs: number,
): Promise<{ rounds?: (number | number[])[]; roundFields?: string[] }> {
  const samples = await sampleMessages(subject, setup, lengthMs)
  const roundFields = roundFieldsIn(setup, samples)
  const seen = samples.flatMap((message) => [
    positionOf(setup.protocol, roundFields, message) ?? [],
  ])
  const length = Math.max(0, ...seen.map((position) => position.length))
  const whole = new Map(
    seen.filter((each) => each.length === length).map((each) => [each.join(), each]),
  )
  const positions = [...whole.values()].sort(comparePositions)
  if (length === 0) return { rounds: setup.protocol.roundOf ? undefined : [1], roundFields }
  if (length > 1) return { rounds: positions.slice(0, count).map(toRound), roundFields }
  const first = positions[0]?.[0] ?? 1
  if (first >= 1 && first <= 2) return { roundFields }
  return { rounds: Array.from({ length: count }, (_, at) => first + at), roundFields }
}
