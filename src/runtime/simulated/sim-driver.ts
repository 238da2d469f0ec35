import { createRandom } from '../../engine/random.js'
import { SimulatedLinks } from '../../sim/net/links.js'
import type { DriverFactory } from '../driver.js'
import { createSimulatedDriver, timingMs } from './simulated-driver.js'

/** The `sim` runtime: virtual time over direct links. */
export const createSimDriver: DriverFactory = (plan, runner) =>
  createSimulatedDriver(plan, runner, ({ queue }) => {
    const random = createRandom(plan.seed).fork('links')
    const links = new SimulatedLinks(queue, random, plan.network.signedGossip !== false)
    return {
      attach: ({ instance, gate, emit }, owner) => ({
        underlay: links.connect({
          instance: instance.name,
          member: instance.member,
          latencyMs: timingMs(instance, 'linkLatency'),
          jitterMs: timingMs(instance, 'linkJitter'),
          owner,
          gate,
          emit,
        }),
      }),
    }
  })
