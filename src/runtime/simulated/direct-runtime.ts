import { promised } from '../../base/deadline.js'
import { createRandom } from '../../engine/random.js'
import type { Incarnation } from '../../members/incarnation.js'
import type { OpenUnderlay } from '../../members/kind.js'
import { timingMs } from '../../members/timing.js'
import type { Plan } from '../../scenario/plan.js'
import { SimulatedLinks } from '../../sim/net/links.js'
import type { Owner } from '../../sim/owner/owner.js'
import type { Runner, RuntimeFactory } from '../runtime.js'
import { SimulatedRuntime } from './simulated-runtime.js'

/** The `sim` runtime: virtual time, with a direct link between any two engines. */
class DirectRuntime extends SimulatedRuntime {
  readonly #links: SimulatedLinks

  constructor(plan: Plan, runner: Runner) {
    super(plan, runner)
    const random = createRandom(plan.seed).fork('links')
    const signed = plan.network.signedGossip !== false
    this.#links = new SimulatedLinks(this.simulation.queue, random, signed)
  }

  protected openUnderlay(
    { instance, gate, emit }: Incarnation,
    owner: Owner,
  ): Promise<OpenUnderlay> {
    const underlay = this.#links.connect({
      instance: instance.name,
      member: instance.member,
      latencyMs: timingMs(instance.settings, 'linkLatency'),
      jitterMs: timingMs(instance.settings, 'linkJitter'),
      owner,
      gate,
      emit,
    })
    return Promise.resolve({ underlay, close: () => promised(() => underlay.close()) })
  }
}

export const createDirectRuntime: RuntimeFactory = (plan, runner) => new DirectRuntime(plan, runner)
