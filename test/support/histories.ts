import { isDeepStrictEqual } from 'node:util'
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus'
import { uniformInt } from 'pure-rand/distribution/uniformInt'

export const queueModel = {
  initial: [],
  operations: {
    push: (queue, value) => ({ state: [...queue, value] }),
    shift: (queue) => ({ result: queue.shift() }),
  },
}

const ARITY = { read: 0, shift: 0, write: 1, push: 1, cas: 2 }

function step(model, before, { label, data }) {
  const state = structuredClone(before)
  return { state, ...model.operations[label](state, ...data) }
}

/**
 * The events of clients that call a correct system. A share of the calls is `lost`, before or after
 * taking effect, and a share of the results is made `wrong`.
 */
export function drawHistory({ seed, model, names, calls, clients, values, lost = 0, wrong = 0 }) {
  const generator = xoroshiro128plus(seed)
  const below = (limit) => uniformInt(generator, 0, limit - 1)
  const chance = (share) => below(1000) < share * 1000
  const events = []
  const open = Array(clients).fill(undefined)
  let state = model.initial
  for (let made = 0; made < calls || open.some(Boolean);) {
    const client = below(clients)
    const call = open[client]
    if (!call && made < calls) {
      const label = names[below(names.length)]
      const data = Array.from({ length: ARITY[label] }, () => below(values))
      open[client] = { event: { kind: 'call', node: 'a', label, value: made++, data } }
      events.push(open[client].event)
    } else if (call && chance(lost / 2)) open[client] = undefined
    else if (call?.done) {
      const { result } = call.done
      const other = typeof result === 'boolean' ? !result : below(values)
      events.push({
        ...call.event,
        kind: 'return',
        data: { result: chance(wrong) ? other : result },
      })
      open[client] = undefined
    } else if (call) ({ state } = call.done = step(model, state, call.event))
  }
  return events
}

/** Whether any order of the calls explains them, found by trying every one. */
export function bruteForce(model, events) {
  const calls = events.flatMap((event, start) => {
    const end = events.findIndex(({ kind, value }) => kind === 'return' && value === event.value)
    return event.kind === 'call' ? { event, start, end: end < 0 ? Infinity : end } : []
  })
  const explains = (state, left) =>
    left.every(({ end }) => end === Infinity) ||
    left.some((call) => {
      if (left.some(({ end }) => end < call.start)) return false
      const done = step(model, state, call.event)
      const answer = events[call.end]?.data
      const fits =
        !answer ||
        !('result' in done) ||
        isDeepStrictEqual(done.result ?? null, answer.result ?? null)
      return (
        fits &&
        explains(
          done.state,
          left.filter((other) => other !== call),
        )
      )
    })
  return explains(model.initial, calls)
}
