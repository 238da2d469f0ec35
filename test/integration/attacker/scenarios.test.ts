import {
  defineProtocol,
  defineScenario,
  happened,
  observed,
  runScenario,
  startTestnet,
} from 'turncoat'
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

const attacked = (attacker, more) =>
  defineScenario({
    name: 'attacked',
    protocol,
    nodes: { peer: { count: 3, corrupt: [1] } },
    network: { topology: 'line' },
    until: '4s',
    attacker,
    ...more,
  })

test.each([
  ['withholds nothing', ({ gossip }) => gossip.refuseToForward({ origins: 'peer-1' })],
  ['only signs', (attack) => attack.sign('peer-1', { type: 'vote', round: 1 })],
  [
    'sends only to a node that is no neighbour',
    ({ gossip, onStart }) =>
      onStart(() => gossip.send({ from: 'peer-1', to: 'peer-1', frame: {} })),
  ],
  ['watches no stream', ({ streams }) => streams.onFrame({ protocol: '/meshsub' }, () => {})],
])('an attack that %s never fired', async (_, attacker) => {
  const { verdict, reason } = await runScenario(attacked(attacker), { runtime: 'sim-gossip' })
  expect([verdict, reason]).toEqual(['inconclusive', '"attacker" never fired'])
})

test('an attack whose only message is dictated to a crashed node never fired', async () => {
  const send = (attack) => attack.send({ from: 'peer-1', message: note('lie') })
  const scenario = attacked((attack) => attack.clock.after('2s', () => send(attack)), {
    script: (net) => net.kill('peer-1'),
  })
  const { verdict, drops } = await runScenario(scenario, { runtime: 'sim' })
  expect([verdict, drops['node-down']]).toEqual(['inconclusive', 1])
})

test.each(['sim-gossip', 'local'])("an engine's streams can be attacked on %s", async (runtime) => {
  const protocol = '/meshsub/1.2.0'
  const scenario = attacked(
    (attack) => {
      attack.streams.onFrame({ protocol, direction: 'outbound', peers: 'peer-2' }, (event) => {
        const messages = event.frame.messages.filter(
          ({ data }) => !Buffer.from(data).includes('peer-0'),
        )
        if (messages.length === event.frame.messages.length) event.pass()
        else event.replace({ ...event.frame, messages })
      })
      attack.onStart(async () => {
        const stream = await attack.streams.open({ from: 'peer-1', to: 'peer-0', protocol })
        await stream.send(Uint8Array.of(255, 255, 255, 255, 127), { unframed: true })
        attack.observe('answer', await stream.read())
      })
    },
    { until: undefined },
  )
  await using net = await startTestnet(scenario, { runtime })
  const events = []
  net.onEvent((event) => events.push(event))
  await net.waitFor(observed('from peer-1', { by: 'peer-2', count: 2 }))
  await net.waitFor(happened('defence', { by: 'peer-0' }))
  expect(events.map(({ data }) => data)).toContain('forge')
  expect(events.map(({ node, label }) => `${node} ${label}`)).not.toContain('peer-2 from peer-0')
  expect((await net.stop()).verdict).toBe('pass')
})
