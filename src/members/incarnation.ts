import { errorText } from '../base/errors.js'
import type { EventSink } from '../codec/event.js'
import { ScopedClock, type Scheduler } from '../engine/clock.js'
import { createRandom, type Random } from '../engine/random.js'
import { LinkGate } from '../network/outbound/link-gate.js'
import type { Plan } from '../scenario/plan.js'
import type { Instance } from '../scenario/schema/instances.js'

export interface IncarnationInit {
  readonly plan: Plan
  readonly instance: Instance
  /** Rises with each restart. */
  readonly number: number
  readonly scheduler: Scheduler
  readonly emit: EventSink
  readonly noteStack: (stack: string) => void
}

/** One instance from its boot to its crash or stop: the time, chance and trace that it has. */
export class Incarnation {
  readonly plan: Plan
  readonly instance: Instance
  readonly number: number
  readonly clock: ScopedClock
  readonly random: Random
  readonly gate: LinkGate
  readonly #init: IncarnationInit
  #ended = false

  constructor(init: IncarnationInit) {
    this.#init = init
    this.plan = init.plan
    this.instance = init.instance
    this.number = init.number
    this.clock = new ScopedClock(init.scheduler, this.fail)
    this.random = createRandom(init.plan.seed).fork(`${init.instance.name}/${init.number}`)
    this.gate = new LinkGate(this.emit)
  }

  get ended(): boolean {
    return this.#ended
  }

  readonly emit: EventSink = (event) => {
    if (!this.#ended) this.#init.emit(event)
  }

  /** Reports what the node's own code threw, which fails the run. */
  readonly fail = (error: unknown): void => {
    if (this.#ended) return
    if (error instanceof Error && error.stack) this.#init.noteStack(error.stack)
    this.emit({ kind: 'error', data: errorText(error) })
  }

  /** From here on no timer fires, and no event leaves. */
  end(): void {
    this.#ended = true
    this.clock.stop()
  }
}
