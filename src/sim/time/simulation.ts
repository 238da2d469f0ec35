import timers from 'node:timers'
import { TurncoatError } from '../../base/errors.js'
import type { Random } from '../../engine/random.js'
import { EventQueue, Owner } from './event-queue.js'
import { enterWorld, type Swap, type World } from './globals.js'

/** A simulation that waits for something which can never happen. */
export class StuckError extends TurncoatError {}

export interface SimulationInit {
  readonly random: Random
  /** Receives what the runner's own events throw, and rejections that nobody handled. */
  readonly onError: (error: unknown) => void
  /** Called when time can no longer pass. It should settle whatever is being waited for. */
  readonly onStuck: (why: string) => void
}

// A count and not a time, so that where the event loop turns is the same in every run.
const STEPS_PER_SLICE = 5000
const STEPS_AT_ONE_INSTANT_MAX = 2_000_000

const realSetImmediate = timers.setImmediate
const SETTLED = Promise.resolve()

/**
 * Steps an event queue in slices. Within a slice the globals are virtual and the event loop does
 * not turn; after each step, the promises that it settled run before time moves on.
 */
export class Simulation implements World {
  readonly queue: EventQueue
  readonly random: Random
  readonly runner: Owner
  readonly swaps: Swap[] = []
  readonly #init: SimulationInit
  #starting: (() => void)[] = []
  #stepWaiters: { atStep: number; resolve: () => void }[] = []
  readonly #open = new Set<(error: Error) => void>()
  #finished: (() => void)[] = []
  #pumping = false
  #stalls = 0
  #instant = { timeMs: 0, firstStep: 0 }

  constructor(init: SimulationInit) {
    this.#init = init
    this.random = init.random
    this.runner = new Owner('runner', init.onError)
    this.queue = new EventQueue(this.runner)
  }

  /** Calls `work` under virtual time, and steps until its promise settles. */
  drive<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      // The caller hears only after the slice, when the globals are real again.
      const finish = (tell: () => void): void => {
        if (this.#open.delete(abandon)) this.#finished.push(tell)
      }
      const abandon = (error: Error): void => finish(() => reject(error))
      this.#open.add(abandon)
      this.#starting.push(() => {
        SETTLED.then(work).then((value) => finish(() => resolve(value)), abandon)
      })
      if (this.#pumping) return
      this.#pumping = true
      realSetImmediate(this.#slice)
    })
  }

  /** Resolves once `count` more events have run, or none is left. For use inside `drive`. */
  steps(count: number): Promise<void> {
    return new Promise((resolve) => {
      this.#stepWaiters.push({ atStep: this.queue.steps + count, resolve })
    })
  }

  readonly #slice = (): void => {
    const leave = enterWorld(this)
    // Node reports unhandled rejections before the event loop turns, so these are the slice's own.
    process.on('unhandledRejection', this.#init.onError)
    const lastStep = this.queue.steps + STEPS_PER_SLICE
    const advance = (): void => {
      if (this.#open.size > 0 && this.queue.steps < lastStep && this.#advance()) {
        void SETTLED.then(afterPromises)
        return
      }
      leave()
      realSetImmediate(this.#between)
    }
    // A tick that is queued from a promise runs only when no promise is left to run.
    const afterPromises = (): void => process.nextTick(advance)
    this.queue.current = this.runner
    for (const start of this.#starting.splice(0)) start()
    void SETTLED.then(afterPromises)
  }

  readonly #between = (): void => {
    process.off('unhandledRejection', this.#init.onError)
    for (const tell of this.#finished.splice(0)) tell()
    this.#pumping = this.#open.size > 0
    if (this.#pumping) realSetImmediate(this.#slice)
  }

  /** Does one thing, and says whether the slice should go on. */
  #advance(): boolean {
    const { queue } = this
    if (this.#stepWaiters.length > 0 && this.#wakeStepWaiters()) return true
    if (queue.nowMs > this.#instant.timeMs) {
      this.#instant.timeMs = queue.nowMs
      this.#instant.firstStep = queue.steps
    }
    const spinning = queue.steps - this.#instant.firstStep > STEPS_AT_ONE_INSTANT_MAX
    if (!spinning && queue.step()) {
      this.#stalls = 0
      return true
    }
    // At first only let the event loop turn, which runs any chain of ticks to its end.
    if (++this.#stalls % 2 === 1) return false
    const why = spinning
      ? `${STEPS_AT_ONE_INSTANT_MAX} events ran at one instant`
      : 'no event is left'
    if (this.#stalls < 8) this.#init.onStuck(why)
    else for (const abandon of this.#open) abandon(new StuckError(`the run is stuck: ${why}`))
    return true
  }

  #wakeStepWaiters(): boolean {
    const { steps, idle } = this.queue
    const due = this.#stepWaiters.filter(({ atStep }) => idle || atStep <= steps)
    this.#stepWaiters = this.#stepWaiters.filter((waiter) => !due.includes(waiter))
    for (const { resolve } of due) resolve()
    return due.length > 0
  }
}
