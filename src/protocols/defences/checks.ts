import { defineCheck, eventually, never, z } from '../../index.js'
import type { Check, Condition, ScenarioSetup, TraceEvent } from '../../index.js'
import { chatter, heardIn, type ChatterMessage } from './chatter.js'

export const VICTIM = 'elder-0'
export const LIAR = 'liar-0'

export const DEFENCE = {
  defence: z.boolean().default(true).describe('Off is the control, in which the attack works.'),
}

const BEATS_AFTERWARDS = 5
const SANCTIONS = new Set(['inspect', 'report', 'ban', 'graylist'])

export function isPlanted(event: TraceEvent): boolean {
  return heardIn(event)?.planted === true
}

export function planted<T extends ChatterMessage['type']>(
  type: T,
  number: number,
): Omit<ChatterMessage, 'type'> & { type: T } {
  return { type, from: LIAR, number, planted: true }
}

/** The victim has had `count` events that pass the test. */
export function atVictim(
  description: string,
  count: number,
  test: (event: TraceEvent) => boolean,
): Condition {
  return {
    description,
    watch() {
      let seen = 0
      return {
        onEvent: (event) => event.node === VICTIM && test(event) && ++seen >= count,
        missing: () => `${description}: ${VICTIM} has ${seen} of ${count}`,
      }
    },
  }
}

/** Every honest node hears `count` beats from every other, counted from when `first` is met. */
export function beatsArrive(count: number, first?: Condition): Condition {
  return {
    description: `${first ? `${first.description}, and then ` : ''}honest beats arrive`,
    watch(run) {
      const honest = [...run.honest]
      const pairs = honest.flatMap((from) =>
        honest.filter((to) => to !== from).map((to) => `${from} at ${to}`),
      )
      const owed = new Map(pairs.map((pair) => [pair, count]))
      let before = first?.watch(run)
      return {
        onEvent(event) {
          if (before) {
            if (before.onEvent(event)) before = undefined
            return false
          }
          const heard = heardIn(event)
          if (heard?.type !== 'beat' || heard.planted) return false
          const pair = `${heard.from} at ${event.node}`
          const left = (owed.get(pair) ?? 0) - 1
          if (left > 0) owed.set(pair, left)
          else owed.delete(pair)
          return owed.size === 0
        },
        missing: () =>
          before
            ? (before.missing?.() ?? first?.description ?? '')
            : `beats of ${[...owed.keys()].slice(0, 5).join(', ')}`,
      }
    },
  }
}

/** The scores in a `scores` sample, by peer. Any other event has none. */
export function scoresIn({ kind, label, data }: TraceEvent): [string, number][] {
  if (kind !== 'sample' || label !== 'scores') return []
  return Object.entries(data as Record<string, number>)
}

/** No honest node holds anything against another. A stalled machine can cause that too. */
export const noHonestPeerPenalised: Check = defineCheck(
  'no-honest-peer-penalised',
  ({ honest }) => ({
    onEvent(event) {
      const { node, kind, label = '', peer = '' } = event
      if (!honest.has(node)) return undefined
      if (kind === 'defence' && SANCTIONS.has(label) && honest.has(peer)) {
        return `${node} used the defence "${label}" against ${peer}`
      }
      const low = scoresIn(event).find(([other, score]) => score < 0 && honest.has(other))
      return low && `${node} scores ${low[0]} at ${low[1].toFixed(2)}`
    },
  }),
  { timed: true },
)

export function nothingPlantedArrives(name: string): Check {
  return never(name, (event) => event.node === VICTIM && isPlanted(event))
}

/**
 * Three honest elders and one liar. The run ends once the attack has played out, and honest traffic
 * has been seen to flow after that.
 */
export function setupWithLiar(
  playedOut: Condition,
  defended: Check,
  liarRole = 'citizen',
): Pick<ScenarioSetup<ChatterMessage>, 'protocol' | 'nodes' | 'until' | 'checks'> {
  const until = beatsArrive(BEATS_AFTERWARDS, playedOut)
  return {
    protocol: chatter,
    nodes: { elder: { count: 3 }, liar: { count: 1, role: liarRole, corrupt: 'all' } },
    until,
    checks: [defended, eventually('honest-traffic-arrives', until), noHonestPeerPenalised],
  }
}
