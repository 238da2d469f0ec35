import { errorText } from '../base/errors.js'
import type { EventSink } from '../codec/event.js'
import { ScopedClock, type Scheduler } from '../engine/clock.js'
import { createRandom, type Random } from '../engine/random.js'
import { LinkGate } from '../network/outbound/link-gate.js'
import type { Plan } from '../scenario/plan.js'
import type { Instance } from '../scenario/schema/instances.js'
import { unbundledStack } from '../sim/owner/caller.js'
import { unowned, type Owner } from '../sim/owner/owner.js'
import { RealOwner } from '../sim/time/real-owner.js'

export interface IncarnationInit {
  readonly plan: Plan
  readonly instance: Instance
  /** Rises with each restart. */
  readonly number: number
  readonly scheduler: Scheduler
  /** Under virtual time, the owners of this node's code and of the runner's. */
  readonly owners?: { readonly node: Owner; readonly runner: Owner }
  readonly emit: EventSink
  readonly noteStack: (stack: string) => void
}

/** One instance from its boot to its crash or stop: its clock, its random numbers and its way to the trace. */
export class Incarnation {
  readonly plan: Plan
  readonly instance: Instance
  readonly number: number
  readonly clock: ScopedClock
  readonly random: Random
  readonly gate: LinkGate
  /** The owner of its code, and of every timer, promise and socket that the code starts. */
  readonly owner: Owner
  readonly #init: IncarnationInit
  #ended = false

  constructor(init: IncarnationInit) {
    this.#init = init
    this.plan = init.plan
    this.instance = init.instance
    this.number = init.number
    this.owner = init.owners?.node ?? new RealOwner(init.instance.name, this.fail)
    this.clock = new ScopedClock(init.scheduler, this.fail)
    this.random = createRandom(init.plan.seed).fork(`${init.instance.name}/${init.number}`)
    this.gate = new LinkGate(this.emit)
  }

  /** Its owner, for code that runs only under real time. */
  get realOwner(): RealOwner {
    if (this.owner instanceof RealOwner) return this.owner
    throw new TypeError(`${this.instance.name} runs under virtual time`)
  }

  get ended(): boolean {
    return this.#ended
  }

  readonly emit: EventSink = (event) => {
    if (!this.#ended) this.asRunner(this.#init.emit, event)
  }

  /** Reports what the node's own code threw, which fails the run. */
  readonly fail = (error: unknown): void => {
    if (this.#ended) return
    if (error instanceof Error && error.stack) this.#init.noteStack(unbundledStack(error.stack))
    this.emit({ kind: 'error', data: errorText(error) })
  }

  /** Calls code that is not the node's, such as a check or an attacker, from the node's own. */
  asRunner<T, A = undefined>(work: (argument: A) => T, argument?: A): T {
    const { owners } = this.#init
    return owners ? owners.runner.run(work, argument) : unowned(work, argument)
  }

  /** From here on no timer fires, and no event leaves. */
  end(): void {
    this.#ended = true
    this.clock.stop()
  }
}
