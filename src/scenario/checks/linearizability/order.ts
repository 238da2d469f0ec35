// Looks for an order of the calls that respects real time and that the model accepts. The search is
// depth-first. It goes through the calls in the order of their ends, and places a call early only
// while another one's end demands a decision, so that what it must remember stays small.
import type { Call, Machine, State } from './machine.js'

/** How many more steps the search may take. */
export interface Effort {
  left: number
}

/** `stuckAt` is the first call whose end no order gets past. */
export type Finding = 'explained' | 'unknown' | { readonly stuckAt: Call }

/** The start of an order. */
interface Prefix {
  /** All of the calls that end before this one are settled. */
  readonly at: number
  /** A bit for each call from `at` on, set if it is placed. */
  readonly placed: bigint
  /** A bit for each endless call, set if it is placed. */
  readonly spent: bigint
  readonly state: State
}

class OrderSearch {
  readonly #machine: Machine
  readonly #effort: Effort
  /** The calls that have an end, in the order of their ends. */
  readonly #ending: Call[]
  /** The others, grouped by input, each with its bit. Within a group, the earliest will do for any. */
  readonly #endless = new Map<string, { call: Call; bit: bigint }[]>()
  /** The positions in `#ending` of the calls that are under way at each end. */
  readonly #open: number[][] = []
  /** The positions of the calls that `#open` has not yet got to, the earliest start last. */
  readonly #unstarted: number[]
  /** For each prefix that was met, the sets of endless calls with which it was. */
  readonly #met = new Map<string, bigint[]>()
  readonly #todo: (() => void)[] = []
  #furthest = 0

  constructor(machine: Machine, calls: readonly Call[], effort: Effort) {
    this.#machine = machine
    this.#effort = effort
    this.#ending = calls.filter(({ end }) => end !== Infinity).sort((a, b) => a.end - b.end)
    this.#unstarted = [...this.#ending.keys()].sort(
      (a, b) => this.#call(b).start - this.#call(a).start,
    )
    const endless = calls.filter(({ end }) => end === Infinity)
    for (const [at, call] of endless.entries()) {
      const group = this.#endless.get(call.input) ?? []
      this.#endless.set(call.input, group)
      group.push({ call, bit: 1n << BigInt(at) })
    }
  }

  run(): Finding {
    this.#meet({ at: 0, placed: 0n, spent: 0n, state: this.#machine.initial })
    while (this.#furthest < this.#ending.length) {
      const next = this.#todo.pop()
      if (!next) return { stuckAt: this.#call(this.#furthest) }
      if (this.#effort.left <= 0) return 'unknown'
      next()
    }
    return 'explained'
  }

  #call(position: number): Call {
    return this.#ending[position] as Call
  }

  #openAt(at: number): number[] {
    const unstarted = this.#unstarted
    for (let next = this.#open.length; next <= at; next++) {
      const open = (this.#open[next - 1] ?? []).slice(1)
      const { end } = this.#call(next)
      while (unstarted.length > 0 && this.#call(unstarted.at(-1) as number).start < end) {
        open.push(unstarted.pop() as number)
      }
      this.#effort.left -= open.length >> 4
      this.#open.push(open.sort((a, b) => a - b))
    }
    return this.#open[at] as number[]
  }

  /** Queues a prefix, unless it was met before with no more endless calls spent. */
  #meet({ at, placed, spent, state }: Prefix): void {
    for (; placed & 1n; placed >>= 1n) at++
    const key = `${at} ${state.id} ${placed.toString(32)}`
    const earlier = this.#met.get(key) ?? []
    this.#effort.left -= earlier.length >> 4
    if (earlier.some((other) => (other & spent) === other)) return
    this.#met.set(key, [...earlier, spent])
    this.#furthest = Math.max(this.#furthest, at)
    this.#todo.push(() => this.#extend({ at, placed, spent, state }))
  }

  #apply(state: State, call: Call): State | undefined {
    this.#effort.left--
    return this.#machine.apply(state, call)
  }

  #extend(prefix: Prefix): void {
    const { at, placed } = prefix
    const longer: Prefix[] = []
    for (const position of this.#openAt(at)) {
      const bit = 1n << BigInt(position - at)
      if (placed & bit) continue
      const call = this.#call(position)
      const state = this.#apply(prefix.state, call)
      if (!state) continue
      const next = { ...prefix, placed: placed | bit, state }
      // A read that fits now can gain nothing by waiting.
      if (this.#machine.isReadOnly(call)) {
        this.#meet(next)
        return
      }
      longer.push(next)
    }
    // What is queued last is tried first.
    if (this.#endless.size > 0) this.#todo.push(() => this.#extendEndless(prefix))
    if (this.#call(at).output === undefined) this.#meet({ ...prefix, placed: placed | 1n })
    for (const next of longer.reverse()) this.#meet(next)
  }

  #extendEndless(prefix: Prefix): void {
    const { end } = this.#call(prefix.at)
    for (const group of this.#endless.values()) {
      const first = group.find(({ bit }) => !(prefix.spent & bit))
      if (!first || first.call.start > end) continue
      const state = this.#apply(prefix.state, first.call) as State
      this.#meet({ ...prefix, spent: prefix.spent | first.bit, state })
    }
  }
}

/** Whether some order explains the results of the calls, which are given as they started. */
export function findOrder(machine: Machine, calls: readonly Call[], effort: Effort): Finding {
  const isUnseen = machine.model.unseenIn?.(calls)
  const matters = (call: Call): boolean =>
    call.output !== undefined || !(machine.isReadOnly(call) || isUnseen?.(call))
  return new OrderSearch(machine, calls.filter(matters), effort).run()
}
