import assert from 'node:assert/strict'
import { assertScenario, bytes, defineMessages, defineProtocol, defineScenario, z } from 'turncoat'
import '../../dist/runtime/simulated/gossip-runtime.js'
import '@libp2p/gossipsub'
import { DELIVERIES, dials, GAP_MS, MESSAGES, NODES, publisherOf } from './gossip-load.js'
import { VIRTUAL_MS } from './gossip-load.js'
import { note } from './notes.js'
import { secondsOf } from './tools.js'

const messages = defineMessages({ note: { code: 1, schema: z.object({ data: bytes() }) } })
const nameOf = (number) => `peer-${number}`

function peer({ self, network, clock }) {
  const conduit = network.register('notes', () => {})
  for (let number = 0; number < MESSAGES; number++) {
    if (nameOf(publisherOf(number)) !== self.name) continue
    clock.after(number * GAP_MS, () => conduit.publish({ type: 'note', data: note(number) }))
  }
}

const links = Object.fromEntries(dials.map((others, node) => [nameOf(node), others.map(nameOf)]))
const scenario = defineScenario({
  name: 'gossip-load',
  runtime: 'sim-gossip',
  protocol: defineProtocol({ name: 'notes', messages, channels: { notes: {} }, roles: { peer } }),
  nodes: { peer: { count: NODES } },
  network: { router: 'libp2p', signedGossip: false, topology: { kind: 'dials', dials: links } },
  until: VIRTUAL_MS,
})

export const run = () =>
  secondsOf(async () => {
    const { metrics } = await assertScenario(scenario)
    assert.equal(metrics.delivered, DELIVERIES)
  })
