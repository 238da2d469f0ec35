import type { Scheduler, Timer } from '../../engine/clock.js'
import type { Random } from '../../engine/random.js'
import { currentOwner, Owner } from '../owner/owner.js'
import type { EventQueue } from './event-queue.js'
import type { NodeClock } from './node-clock.js'
import type { RealWork } from './real-work.js'

/** What all the owners of one simulation share. */
export interface World {
  readonly queue: EventQueue
  readonly work: RealWork
  /** For each real thing that the simulation cannot make repeatable, a sentence on its first use. */
  readonly escapes: Map<string, string>
  /** Deals with a timer, request or handle that Node has made for an owner's code. */
  adopt(owner: SimulatedOwner, type: string, resource: object, asyncId: number): void
}

export interface SimulatedOwnerInit {
  readonly name: string
  readonly onError: (error: unknown) => void
  readonly clock: NodeClock
  /** The stream of `node:crypto` and Web Crypto. */
  readonly random: Random
  /** The stream of `Math.random`, which may be shared. */
  readonly mathRandom: Random
}

const ESCAPES_MAX = 20

/** An owner whose code meets virtual time and seeded randomness. */
export class SimulatedOwner extends Owner implements Scheduler {
  readonly world: World
  readonly clock: NodeClock
  readonly random: Random
  readonly mathRandom: Random

  constructor(world: World, init: SimulatedOwnerInit) {
    super(init.name, init.onError)
    this.world = world
    this.clock = init.clock
    this.random = init.random
    this.mathRandom = init.mathRandom
  }

  /** Milliseconds since the run began, by its monotonic clock. */
  now(): number {
    return this.clock.monotonicMs(this.world.queue.nowMs)
  }

  schedule(delayMs: number, callback: () => void, background?: boolean): Timer {
    const { queue } = this.world
    return queue.at(queue.nowMs + this.clock.trueMs(delayMs), this, callback, background)
  }

  /** Notes that its code used something unrepeatable, in case two runs turn out to differ. */
  escaped(what: string): void {
    const { escapes } = this.world
    if (escapes.size < ESCAPES_MAX && !escapes.has(what))
      escapes.set(what, `${this.name} used ${what}`)
  }

  override adopt(type: string, resource: object, asyncId: number): void {
    this.world.adopt(this, type, resource, asyncId)
  }
}

/** The owner of the running code, if that is inside a simulation. */
export function simulatedOwner(): SimulatedOwner | undefined {
  const owner = currentOwner()
  return owner instanceof SimulatedOwner ? owner : undefined
}
