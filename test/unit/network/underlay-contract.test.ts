import { Hub } from 'turncoat/stub'
import { describe, expect } from 'vitest'
import { ScopedClock } from '../../../src/engine/clock.js'
import { createRandom } from '../../../src/engine/random.js'
import { LinkGate } from '../../../src/network/outbound/link-gate.js'
import { SimulatedLinks } from '../../../src/sim/net/links.js'
import { Owner } from '../../../src/sim/owner/owner.js'
import { EventQueue } from '../../../src/sim/time/event-queue.js'
import { underlayContract, unsignedContract } from '../../support/underlay-contract.js'

function stubHub({ protocol, network, roles }) {
  const hub = new Hub({ protocol, network, members: roles })
  return {
    connect: ({ self }, create) => hub.addNetwork(self, { create }),
    pump: () => hub.deliverAll(),
    stop: () => hub.stop(),
  }
}

function simulatedLinks({ network }) {
  const owner = new Owner('nodes', expect.fail)
  const queue = new EventQueue()
  const scheduler = {
    now: () => queue.nowMs,
    schedule: (delayMs, callback) => queue.at(queue.nowMs + delayMs, owner, callback),
  }
  const links = new SimulatedLinks(queue, createRandom(1), network.signedGossip)
  return {
    connect({ self, emit }, create) {
      const port = { instance: self, member: self, gate: new LinkGate(emit), owner, emit }
      const underlay = links.connect({ ...port, latencyMs: 10, jitterMs: 50 })
      create({ underlay, clock: new ScopedClock(scheduler, expect.fail) })
    },
    pump() {
      while (queue.step());
    },
  }
}

describe.each([
  ['the stub hub', stubHub],
  ['simulated links', simulatedLinks],
])('%s', (_, open) => {
  describe('signed', () => underlayContract(open))
  describe('unsigned', () => unsignedContract(open))
})
