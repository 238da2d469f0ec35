import type { Call, Machine } from './machine.js'
import { outputOf } from './models.js'
import { findOrder, type Effort } from './order.js'

/** No one trial may use up the effort that the others need. */
const TRIALS_MIN = 8

/**
 * The few calls of a history that no order explains. Deleting calls would not do: without its
 * write, any read is unexplained. So a call that is left out may still have taken effect, or not,
 * and the rest have no explanation either way. Given the effort, none of them can be left out too.
 */
export function findWitness<C extends Call>(
  machine: Machine,
  history: readonly C[],
  stuckAt: Call,
  effort: Effort,
): C[] {
  const calls = history.filter(({ start }) => start < stuckAt.end)
  const isUnexplained = (kept: readonly C[]): boolean => {
    const keep = new Set(kept)
    const trial = calls.map((call) => (keep.has(call) ? call : { ...call, output: undefined }))
    const allowed = effort.left / TRIALS_MIN
    const share = { left: allowed }
    const finding = findOrder(machine, trial, share)
    effort.left -= allowed - share.left
    return typeof finding === 'object'
  }

  let kept = calls.filter(({ output }) => output !== undefined)
  for (let size = kept.length; size > 1 && effort.left > calls.length;) {
    size = Math.ceil(Math.min(size, kept.length) / 2)
    for (let from = 0; from < kept.length && effort.left > calls.length;) {
      const fewer = kept.toSpliced(from, size)
      if (isUnexplained(fewer)) kept = fewer
      else from += size
    }
  }
  // A stale read is easier to follow beside the write that it saw.
  const sources = kept.flatMap(({ output, result }) => {
    const isSource = (call: C): boolean =>
      !machine.isReadOnly(call) && call.args.some((arg) => outputOf(arg) === output)
    return result === undefined || result === null ? [] : (calls.findLast(isSource) ?? [])
  })
  return [...new Set([...kept, ...sources])].sort((a, b) => a.start - b.start)
}
