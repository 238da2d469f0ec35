import { startCondition } from '../../src/scenario/checks/conditions.js'
import { Judge } from '../../src/scenario/checks/judge.js'

// Judges written-out traces with no network, so that the mutation tests can run these thousands of times.

/** Three honest peers, `a` to `c`, and the corrupt `x`, which also is the only `spy`. */
export const runInfo = (more = {}) => ({
  seed: 1,
  nodes: [...'abcx'].map((name) => ({
    name,
    role: name === 'x' ? 'spy' : 'peer',
    corrupt: name === 'x',
  })),
  honest: new Set('abc'),
  clients: [],
  ...more,
})

export const saw = (node, data?, label = 'it') => ({ kind: 'observe', node, label, data })

/** Events with their indices, a second apart unless they have a time. */
export const numbered = (events) =>
  events.map((event, index) => ({ index, timeMs: index * 1000, ...event }))

export function judgeOf(setup, events, info = runInfo()) {
  const judge = new Judge({ setup, info })
  for (const event of numbered(events)) judge.onEvent(event)
  return judge
}

export const ending = (more = {}) => ({ reason: 'finished', startMs: 0, endMs: 60_000, ...more })

/** One check's result, with its `outcome` in a word. It throws what the check could not judge. */
export function judged(check, events = [], end = {}, info = runInfo()) {
  const { checks, failure } = judgeOf({ checks: [check] }, events, info).finish(ending(end))
  if (failure) throw new Error(failure)
  const [{ held, inconclusive }] = checks
  return { ...checks[0], outcome: inconclusive ? 'inconclusive' : held ? 'held' : 'broke' }
}

/** The index of the event that meets the condition, or else what it still misses. */
export function awaited(condition, events, info = runInfo()) {
  const watcher = startCondition(condition, info)
  const at = numbered(events).findIndex((event) => watcher.onEvent(event))
  return at < 0 ? watcher.missing() : at
}
