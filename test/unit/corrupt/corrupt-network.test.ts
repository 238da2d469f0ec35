import { describe, expect, test } from 'vitest'
import { encodeEnvelope } from '../../../src/codec/envelope.js'
import {
  CorruptConduitFactory,
  CorruptibleConduitFactory,
} from '../../../src/corrupt/corrupt-conduit-factory.js'
import { createCorruptNetwork } from '../../../src/corrupt/corrupt-network.js'
import {
  acceptAllTopicValidator,
  corruptLibP2PNode,
} from '../../../src/corrupt/gossip/corrupt-node.js'
import { ObservationWindow, WINDOW_COUNT } from '../../../src/corrupt/link/observation-window.js'
import { HonestNetwork } from '../../../src/network/honest-network.js'
import { attackerLinkSuite } from '../../support/attacker-link-suite.js'
import { chat, createRig, note } from '../../support/corrupt-rig.js'
import { until } from '../../support/waiting.js'

describe('an attacker on the direct link', () => attackerLinkSuite('direct'))

test('with no attacker a corrupt node is honest, and its engine errors are reported once', async () => {
  const { nodes, texts, errors } = createRig()
  expect([nodes.a.net.attackerRegistered, nodes.a.net.serverAddress]).toEqual([false, undefined])
  nodes.b.onMessage = () => Promise.reject(new Error('engine bug'))
  await nodes.a.main.publish(note('hello'))
  await until(() => errors.length > 0)
  expect([texts('b'), texts('c')]).toEqual([['hello'], ['hello']])
  expect(errors).toMatchObject([{ message: 'engine bug' }])
})

test('the direct link never runs a handler inside the send that caused it', async () => {
  const rig = createRig()
  let ran = false
  await rig.attack((attack) => attack.onEgress(() => (ran = true)))
  void rig.nodes.a.main.publish(note(''))
  expect(ran).toBe(false)
  await until(() => ran)
})

test('a paused node carries out nothing until it runs again, as a stopped process would', async () => {
  const { attack, texts } = createRig()
  const session = await attack(() => {})
  session.setPaused('a', true)
  const held = session.attack.send({ from: 'a', to: 'c', message: note('held') })
  await session.attack.send({ from: 'b', to: 'c', message: note('first') })
  session.setPaused('a', false)
  await held
  expect(texts('c')).toEqual(['first', 'held'])
})

test('an endless exchange between attacker and engine leaves timers their turn', async () => {
  const rig = createRig()
  const { a } = rig.nodes
  const { attack } = await rig.attack((attack) =>
    attack.onEgress(() => void attack.deliver({ to: 'a', origin: 'c', message: note('again') })),
  )
  a.onMessage = () => a.main.publish(note(''))
  await a.main.publish(note(''))
  await attack.clock.sleep(1)
  expect(a.got.length).toBeGreaterThan(1000)
})

test.each([
  ['network', createCorruptNetwork],
  ['conduit factory', (init) => new CorruptConduitFactory(init.network)],
  ['egress-only factory', (init) => new CorruptibleConduitFactory(init)],
  ['libp2p node', (init) => corruptLibP2PNode(init.underlay, init)],
])('the corrupt %s starts only in a test network', (_, create) => {
  const init = createRig().initOf('a')
  expect(create(init)).toBeTruthy()
  for (const test of [undefined, false, 'yes']) {
    expect(() => create({ ...init, network: { id: 'mainnet', test } })).toThrow(
      expect.objectContaining({ name: 'NotATestNetworkError' }),
    )
  }
})

test('a corrupt conduit factory takes one adapter and one controller, and needs both', () => {
  const factory = new CorruptConduitFactory({ id: 'rig', test: true })
  expect(() => factory.createConduit('main')).toThrow('no adapter')
  factory.registerAdapter({})
  expect(() => factory.createConduit('main')).toThrow('no egress controller')
  factory.registerEgressController({})
  expect(() => factory.registerAdapter({})).toThrow('already has an adapter')
  expect(() => factory.registerEgressController({})).toThrow('already has a controller')
})

test('a corrupt conduit reports nobody, and closing it frees its channel', async () => {
  const { nodes, events } = createRig({ options: {} })
  const { a, c } = nodes
  for (const node of [a, c]) node.main.reportMisbehavior({ origin: 'd', reason: 'spam' })
  expect(events.filter(({ label }) => label === 'report')).toMatchObject([{ node: 'c' }])
  a.main.close()
  await expect(a.main.publish(note(''))).rejects.toMatchObject({ name: 'ConduitClosedError' })
  expect(() => a.main.close()).toThrow('closed')
  expect(a.net.register('main', () => {})).toHaveProperty('publish')
})

test('the accept-all validator rejects only what does not decode', () => {
  const validate = acceptAllTopicValidator(chat.messages)
  const wrap = (payload) =>
    encodeEnvelope({ channel: 'any', targetIds: [], payload, copy: 0, incarnation: 0, counter: 1 })
  const verdicts = [
    wrap(chat.messages.encode({ type: 'order' })),
    wrap(Uint8Array.of(4, 0xff)),
    wrap(Uint8Array.of(200, 0xa0)),
    Uint8Array.of(0xff),
  ].map((envelope) => validate({ envelope, origin: 'stranger', transport: 'gossip' }))
  expect(verdicts).toEqual(['accept', 'reject', 'reject', 'reject'])
})

test('a corrupt node accepts for relay what the network above refuses, and delivers none of it', () => {
  const init = createRig().initOf('a')
  let receiver
  const node = corruptLibP2PNode({ attach: (given) => (receiver = given) }, init)
  const honest = new HonestNetwork({
    ...init,
    underlay: { attach: (above) => node.attach(above), subscribe() {} },
  })
  const got = []
  honest.register('orders', (message) => got.push(message))
  const judge = (payload, transport) => {
    const fields = { channel: 'orders', targetIds: [], payload, counter: 1 }
    return receiver.validate({
      envelope: encodeEnvelope(fields),
      channel: 'orders',
      origin: 'c',
      transport,
    })
  }
  const order = chat.messages.encode({ type: 'order' })
  judge(order, 'gossip').deliver()
  expect(got).toEqual([])
  expect(judge(order, 'unicast').verdict).toBe('reject')
  expect(judge(Uint8Array.of(4, 0xff), 'gossip').verdict).toBe('reject')
})

test('the backlog for a stuck attacker is bounded, and the excess is counted', () => {
  let shown = 0
  let dropped = 0
  const window = new ObservationWindow({ observe: () => shown++ }, () => dropped++)
  const observation = { kind: 'ingress', payload: new Uint8Array(1) }
  for (let count = 0; count < WINDOW_COUNT + 100_005; count++) void window.push(observation)
  expect([shown, dropped]).toEqual([WINDOW_COUNT, 5])
  window.handled(10)
  expect(shown).toBe(WINDOW_COUNT + 10)
})

test.each([
  [({ send }) => send({ from: 'a', too: 'c', message: note('') }), /no key "too".*"to"/],
  [({ send }) => send({ to: 'c', message: note('') }), /needs "from"/],
  [({ send }) => send({ from: 'a', method: 'unicats', message: note('') }), /method.*"unicast"/],
  [({ deliver }) => deliver({ to: 'a', message: note('') }), /needs "origin"/],
  [({ deliver }) => deliver({ to: 'a', origin: 'c', transport: 'udp', message: note('') }), /udp/],
  [({ gossip }) => gossip.onFrame({ direction: 'in' }, () => {}), /unknown direction "in"/],
  [({ gossip }) => gossip.onFrame(() => {}), /takes an object/],
  [({ gossip }) => gossip.refuseToForward({ channel: 'main' }), /did you mean "channels"/],
  [({ gossip }) => gossip.send({ from: 'a', frame: { graft: [] } }), /frame has no key "graft"/],
  [({ gossip }) => gossip.send({ from: 'a', frame: { control: { iHave: [] } } }), /"ihave"/],
  [({ gossip }) => gossip.publish({ from: 'a', channel: 'main' }), /"message" or "data"/],
  [({ send }) => send({ from: 'a', message: Promise.resolve(note('')) }), /a promise; await it/],
  [({ send }) => send({ from: 'a', to: ['c', undefined], message: note('') }), /got nothing/],
  [({ onEgress }) => onEgress(() => {}, 'note'), /types of an egress handler first/],
  [({ onEgress }) => onEgress(undefined, () => {}), /takes a name or a list/],
  [({ onStart }) => onStart(Promise.resolve()), /must be a function/],
  [({ observe }) => observe('seen', new Map()), /instance of Map/],
  [({ gossip }) => gossip.onFrame({}), /must be a function/],
  [({ gossip }) => gossip.onFrame({ peers: () => true }, () => {}), /but got a function/],
  [
    ({ gossip }) => gossip.send({ from: 'a', frame: { control: { graft: [{ topic: 't' }] } } }),
    /"topicID"/,
  ],
  [({ gossip }) => gossip.publish({ from: 'a', channel: 'main', data: 'text' }), /TextEncoder/],
  [({ streams }) => streams.onFrame({ protocols: '/a' }, () => {}), /did you mean "protocol"/],
  [({ streams }) => streams.onFrame({ protocol: /kad/ }, () => {}), /takes a name/],
  [({ streams }) => streams.onFrame(null, () => {}), /but got null/],
  [({ isUp }) => isUp('c'), /"c" is not a corrupt node/],
])('a mistake that no type check has seen is refused, and is no hit (%#)', async (misuse, text) => {
  const rig = createRig()
  const { attack } = await rig.attack(() => {})
  expect(() => misuse(attack)).toThrow(text)
  expect(rig.actions()).toEqual([])
})

test.each([
  [(event) => event.send({ mesage: note('lie') }), /no key "mesage"; did you mean "message"/],
  [(event) => event.send(note('lie')), /event.send has no key "type"/],
  [(event) => event.pass({ message: note('lie') }), /takes no changes; write event.send/],
  [(event) => event.delay('1s', { to: 'c' }), /takes no changes/],
  [(event) => ((event.message.text = 'lie'), event.pass()), /edited in place/],
  [(event) => ((event.message = note('lie')), event.delay(1)), /edited in place/],
  [(event) => ({ ...event.message, text: 'lie' }), /returned a message/],
  [async (event) => ({ ...event.message, text: 'lie' }), /returned a message/],
  [
    function* (event) {
      yield event.pass()
    },
    /returned a generator/,
  ],
  [() => ({ then: (_, reject) => reject(new Error('boom')) }), /threw: boom/],
])(
  'a change that would be lost is an error, and the original stays (%#)',
  async (handler, text) => {
    const { attack, nodes, errors, actions } = createRig()
    await attack(({ onEgress }) => onEgress(handler))
    await nodes.a.main.publish(note('truth'))
    await until(() => errors.length > 0)
    expect(errors[0].message).toMatch(text)
    expect(actions()).toEqual([])
  },
)

test('an orchestrator whose method has nearly the right name is refused', async () => {
  const orchestrator = { register() {}, handleEgress() {}, onIngress() {} }
  await expect(createRig().attack(orchestrator)).rejects.toThrow(/did you mean "handleIngress"/)
})

test('an attacker changes nothing that an engine or another node holds', async () => {
  const { attack, nodes, members, actions } = createRig()
  const blob = { type: 'blob', data: Uint8Array.of(1, 2, 3) }
  const key = Buffer.from(members.get('a').publicKey)
  const session = await attack((given) => {
    given.corrupt.length = 0
    given.members.all[0].publicKey.fill(0)
    given.onEgress((event) => void event.message.data.fill(9))
  })
  await nodes.a.main.unicast(blob, 'c')
  await until(() => actions().length > 0)
  expect([blob.data, members.get('a').publicKey]).toEqual([Uint8Array.of(1, 2, 3), key])
  expect(session.attack.isUp('a')).toBe(true)
})
