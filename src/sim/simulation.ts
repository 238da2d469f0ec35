import timers from 'node:timers'
import { formatMs } from '../base/duration.js'
import { TimeoutError, TurncoatError } from '../base/errors.js'
import type { Random } from '../engine/random.js'
import { adoptRequest } from './io/requests.js'
import { trackOwners, unowned } from './owner/owner.js'
import { beat, spinLimitMs, superviseOwners } from './owner/spin.js'
import { swapIn, type Swap } from './owner/stand-in.js'
import { DISPLACEABLE } from './stand-ins.js'
import { EventQueue } from './time/event-queue.js'
import { NodeClock } from './time/node-clock.js'
import { RealWork } from './time/real-work.js'
import { SimulatedOwner, type World } from './time/simulated-owner.js'
import { adoptTimer } from './time/timers.js'
import { VIRTUAL_TIMER } from './time/virtual-timer.js'

/** A simulation that waits for something which can never happen. */
export class StuckError extends TurncoatError {}

export interface SimulationInit {
  readonly random: Random
  /** Receives what the runner's own code throws or leaves rejected. */
  readonly onError: (error: unknown) => void
  /** Called when no event is left. It should settle whatever is being waited for. */
  readonly onStuck: (why: string) => void
}

export interface OwnerInit {
  readonly name: string
  readonly incarnation: number
  readonly onError: (error: unknown) => void
  /** Default: one that shows the true time. */
  readonly clock?: NodeClock
  /** Whether `Math.random` has a stream of its own too, and not the run's. */
  readonly isolated?: boolean
}

const BATCH_MIN = 4
const BATCH_MAX = 256
/** Batches grow slowly, as the rest of the last one is wasted and most runs of a search are short. */
const BATCH_GROWTH = 16
const STEPS_AT_ONE_INSTANT_MAX = 2_000_000
const STALLS_MAX = 8

const reachesNothing = (): boolean => false

// As they are before any fake timers.
const { setImmediate, setTimeout, clearTimeout } = timers

/**
 * Steps an event queue. Each step is a real immediate, because between two of those Node runs all
 * ticks and promises to their end, in its own order. They are queued in batches, to spare turns of
 * the event loop.
 */
export class Simulation implements World {
  readonly queue = new EventQueue()
  readonly work = new RealWork(this.queue, () => this.#workEnded())
  readonly escapes = new Map<string, string>()
  readonly runner: SimulatedOwner
  /** What else is replaced while steps run. */
  readonly swaps: Swap[] = [...DISPLACEABLE]
  readonly #init: SimulationInit
  readonly #starting: (() => void)[] = []
  #stepWaiters: { atStep: number; resolve: () => void }[] = []
  /** For each `drive` that has not settled, the function that rejects it. */
  readonly #open = new Set<(error: Error) => void>()
  readonly #finished: (() => void)[] = []
  /** Set from the first `drive` until none is open. */
  #stopSupervising: (() => void) | undefined
  /** Set from the first `drive` until `close`, as a test may wake a node's code between two. */
  #stopTracking: (() => void) | undefined
  #batchSize = BATCH_MIN
  #swapOut: (() => void) | undefined
  /** Whether the rest of the batch is skipped. */
  #resting = false
  /** Set while real work is being waited for. */
  #workDeadline: NodeJS.Timeout | undefined
  #stalls = 0
  #instant = { timeMs: 0, firstStep: 0 }

  constructor(init: SimulationInit) {
    this.#init = init
    this.runner = this.#createOwner({ name: 'runner', incarnation: 0, onError: init.onError })
    this.runner.isMember = false
  }

  /** The owner of one life of a node. Its code can reach nothing outside the simulation. */
  createOwner(init: OwnerInit): SimulatedOwner {
    const owner = this.#createOwner(init)
    owner.reach = reachesNothing
    return owner
  }

  adopt(owner: SimulatedOwner, type: string, resource: object, asyncId: number): void {
    if (type === VIRTUAL_TIMER || adoptTimer(owner, type, resource)) return
    adoptRequest(owner, type, resource, asyncId)
  }

  /** Calls `work` as the runner, and steps until its promise settles. */
  drive<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#stopTracking ??= trackOwners()
      if (!this.#stopSupervising) {
        // What `work` was doing may have been on the stack of the code that was ended.
        this.#stopSupervising = superviseOwners((error) => this.#abandon(error))
        this.#queueBatch()
      }
      const finish = (tell: () => void): void => {
        if (this.#open.delete(abandon)) this.#finished.push(tell)
      }
      const abandon = (error: Error): void => finish(() => reject(error))
      this.#open.add(abandon)
      this.#starting.push(() => {
        Promise.resolve()
          .then(work)
          .then((value) => finish(() => resolve(value)), abandon)
      })
    })
  }

  /** Resolves once `count` more events have run, or none is left. For use inside `drive`. */
  steps(count: number): Promise<void> {
    return new Promise((resolve) => {
      this.#stepWaiters.push({ atStep: this.queue.steps + count, resolve })
    })
  }

  close(): void {
    this.#stopTracking?.()
    this.#stopTracking = undefined
  }

  #createOwner({ name, incarnation, onError, clock, isolated }: OwnerInit): SimulatedOwner {
    const random = this.#init.random.fork(`${name}/${incarnation}`)
    const mathRandom = isolated ? random.fork('math') : this.#init.random
    clock ??= new NodeClock()
    return new SimulatedOwner(this, { name, onError, clock, random, mathRandom })
  }

  #queueBatch(): void {
    unowned(() => {
      setImmediate(this.#beginBatch)
      for (let count = 0; count < this.#batchSize; count++) setImmediate(this.#step)
      setImmediate(this.#endBatch)
    })
  }

  readonly #beginBatch = (): void => {
    this.#swapOut = swapIn(this.swaps)
    this.#resting = false
    for (const start of this.#starting.splice(0)) this.runner.run(start)
  }

  readonly #step = (): void => {
    if (this.#resting) return
    beat()
    this.#resting = !this.#advance()
  }

  readonly #endBatch = (): void => {
    this.#swapOut?.()
    this.#swapOut = undefined
    this.#batchSize = this.#resting
      ? BATCH_MIN
      : Math.min(BATCH_MAX, this.#batchSize + BATCH_GROWTH)
    const { oldest } = this.work
    if (!oldest) for (const tell of this.#finished.splice(0)) tell()
    if (!oldest && this.#open.size === 0) {
      this.#stopSupervising?.()
      this.#stopSupervising = undefined
    } else if (oldest?.ended === false && this.#resting) this.#awaitWork()
    else this.#queueBatch()
  }

  /** Does one thing, and says whether the batch should go on. */
  #advance(): boolean {
    const { queue, work } = this
    if (work.oldest) {
      const progress = work.advance()
      if (progress !== 'none') return progress === 'delivered' && queue.step()
    }
    if (this.#open.size === 0) return false
    if (this.#stepWaiters.length > 0 && this.#wakeStepWaiters()) return true
    if (queue.nowMs > this.#instant.timeMs) {
      this.#instant.timeMs = queue.nowMs
      this.#instant.firstStep = queue.steps
    }
    const endless = queue.steps - this.#instant.firstStep > STEPS_AT_ONE_INSTANT_MAX
    if (!endless && queue.step()) {
      this.#stalls = 0
      return true
    }
    // At first only let the event loop turn, in case something that escaped is on its way.
    if (++this.#stalls % 2 === 1) return false
    const why = endless
      ? `${STEPS_AT_ONE_INSTANT_MAX} events ran at one instant`
      : ['no event is left', ...this.escapes.values()].join('; ')
    if (this.#stalls < STALLS_MAX) this.runner.run(() => this.#init.onStuck(why))
    else this.#abandon(new StuckError(`the run is stuck: ${why}`))
    return true
  }

  #wakeStepWaiters(): boolean {
    const { steps, idle } = this.queue
    const due = this.#stepWaiters.filter(({ atStep }) => idle || atStep <= steps)
    this.#stepWaiters = this.#stepWaiters.filter((waiter) => !due.includes(waiter))
    for (const { resolve } of due) resolve()
    return due.length > 0
  }

  #awaitWork(): void {
    const limitMs = spinLimitMs() || 2 ** 31 - 1
    this.#workDeadline = setTimeout(() => {
      const { owner, what } = this.work.giveUp()
      const waited = `waited ${formatMs(limitMs)} of real time for ${what}`
      owner.onError(new TimeoutError(`${waited}; if it needs longer, raise TURNCOAT_SPIN_LIMIT`))
      this.#workEnded()
    }, limitMs)
  }

  #workEnded(): void {
    const deadline = this.#workDeadline
    if (!deadline) return
    this.#workDeadline = undefined
    unowned(() => clearTimeout(deadline))
    this.#queueBatch()
  }

  #abandon(error: Error): void {
    for (const abandon of this.#open) abandon(error)
  }
}
