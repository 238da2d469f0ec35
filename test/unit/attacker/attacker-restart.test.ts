import { defineProtocol, defineScenario, happened, observed, startTestnet } from 'turncoat'
import { expect, test } from 'vitest'
import { chat, note } from '../../support/corrupt-rig.js'

const protocol = defineProtocol({
  name: 'chatter',
  messages: chat.messages,
  channels: { main: {} },
  roles: {
    peer: ({ network, clock, observe, self }) => {
      const main = network.register('main', ({ text }) => observe(`from ${text}`))
      clock.every('1s', () => main.publish(note(self.name)))
    },
  },
})

test('gossip orders are in force again when a corrupt node has restarted', async () => {
  const scenario = defineScenario({
    name: 'censor-in-the-middle',
    protocol,
    nodes: { peer: { count: 3, corrupt: [1] } },
    network: { topology: 'line' },
    attacker({ gossip }) {
      gossip.refuseToForward({ origins: 'peer-0' })
      gossip.onFrame({ direction: 'inbound', containing: 'messages' }, (event) => event.pass())
    },
  })
  await using net = await startTestnet(scenario, { runtime: 'sim-gossip' })
  await net.waitFor(happened('drop', { label: 'not-forwarded', by: 'peer-1' }))
  await net.kill('peer-1')
  await net.restart('peer-1')
  const sinceMs = net.now()
  const events = []
  net.onEvent((event) => events.push(event))
  const where = ({ timeMs }) => timeMs > sinceMs
  await net.waitFor(observed('from peer-2', { by: 'peer-0', count: 3, where }))
  const labels = new Set(events.map(({ node, label }) => `${node} ${label}`))
  expect(labels).toContain('peer-1 not-forwarded')
  expect(labels).toContain('attacker attacker')
  expect(labels).not.toContain('peer-2 from peer-0')
  expect((await net.stop()).verdict).toBe('pass')
})
