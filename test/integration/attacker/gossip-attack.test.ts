import { createCorruptLibP2PNode, createLibP2PNode } from 'turncoat/node'
import { describe, expect, test } from 'vitest'
import { createKeyPair } from '../../../src/engine/keys.js'
import { createRig, note } from '../../support/corrupt-rig.js'
import { until } from '../../support/waiting.js'

/** Real nodes in the line b - a - c, so that gossip between b and c needs the corrupt node a. */
async function line(link, router, changes = {}) {
  const rig = createRig({ link, roles: { b: 'peer', a: 'peer', c: 'peer' }, corrupt: ['a'] })
  const p2p = {}
  const peers = []
  for (const name of ['b', 'a', 'c']) {
    const keys = createKeyPair()
    const options = { router, topology: 'line', misbehavior: false, ...changes[name] }
    const init = { ...rig.initOf(name), ...keys, options }
    const node = await (name === 'a' ? createCorruptLibP2PNode : createLibP2PNode)(init)
    rig.cleanups.push(() => node.stop())
    rig.boot(name, { underlay: node, options })
    p2p[name] = node
    peers.push({ instance: name, member: name, networkKey: keys.publicKey, address: node.address })
  }
  for (const node of Object.values(p2p)) node.setPeers(peers)
  await Promise.all(Object.values(p2p).map((node) => node.ready({ timeout: '180s' })))
  const session = await rig.attack(() => {})
  const { attack } = session
  // Dictations take effect in order, so an answer shows that the earlier ones have.
  const inForce = () => attack.gossip.state('a')
  return { ...rig, ...rig.nodes, p2p, session, attack, gossip: attack.gossip, inForce }
}

describe.each([
  ['direct', 'libp2p'],
  ['grpc', 'chainsafe'],
])('gossip control on the %s link, with the %s router', (link, router) => {
  test('frames flow until a handler asks for them, and it can drop, delay and rewrite', async () => {
    // Unscored, or c might prune a for the bad signatures before the last message.
    const rig = await line(link, router, { c: { scoring: false } })
    const { b, c, gossip, texts, actions, drops, inForce, errors } = rig
    await b.main.publish(note('control'))
    await until(() => c.got.length === 1)
    expect(actions()).toEqual([])

    const filter = { direction: 'outbound', peers: 'c', containing: 'messages' }
    const order = gossip.onFrame(filter, (event) => {
      const [message] = event.frame.messages
      const says = (word) => Buffer.from(message.data).includes(word)
      if (says('delayed')) event.delay('10ms')
      if (says('passed')) event.pass()
      if (says('tampered')) event.replace({ messages: [{ ...message, data: Uint8Array.of(1) }] })
      if (says('stripped')) event.replace({ messages: [{ ...message, signature: undefined }] })
    })
    await inForce()
    const sent = ['dropped', 'tampered', 'stripped', 'delayed', 'passed']
    for (const text of sent) await b.main.publish(note(text))
    await until(() => ['delayed', 'passed'].every((text) => texts('c').includes(text)))
    expect(texts('c')).toHaveLength(3)
    expect(actions().sort()).toEqual(['delay', 'drop', 'forge', 'forge', 'pass'])
    expect(drops('bad-signature').length).toBeGreaterThan(0)

    order.cancel()
    await inForce()
    await b.main.publish(note('freed'))
    await until(() => texts('c').includes('freed'))
    expect([actions().length, errors]).toEqual([5, []])
  })

  test('an invented IHAVE draws an IWANT, which a signed message answers', async () => {
    const { c, gossip, errors } = await line(link, router)
    const message = await gossip.sign('a', { channel: 'main', message: note('on request') })
    const id = gossip.messageId(message)
    const wanted = []
    gossip.onFrame({ direction: 'inbound', containing: 'iwant' }, (event) => {
      wanted.push(...event.frame.control.iwant.flatMap(({ messageIDs }) => messageIDs))
      expect(c.got).toEqual([])
      gossip.send({ from: event.node, to: event.peer, frame: { messages: [message] } })
    })
    const ihave = [{ topicID: gossip.topic('main'), messageIDs: [id] }]
    await gossip.send({ from: 'a', to: 'c', frame: { control: { ihave } } })
    await until(() => c.got.length === 1)
    expect(wanted.map((one) => [...one])).toEqual([[...id]])
    expect([c.got, errors]).toMatchObject([[{ text: 'on request', origin: 'a' }], []])
  })

  test('a signed but invalid message costs score, and malformed bytes kill nobody', async () => {
    const { a, b, p2p, gossip, drops } = await line(link, router)
    const before = p2p.c.scores().a.score
    await gossip.publish({ from: 'a', to: 'c', channel: 'main', data: Uint8Array.of(0xff) })
    await until(() => drops('bad-envelope').length === 1)
    await until(() => p2p.c.scores().a.score < before)
    expect(drops('bad-signature')).toEqual([])
    await gossip.send({ from: 'a', frame: Uint8Array.of(0x0a, 0x7f) })
    await until(() => drops('malformed-frame').length === 2)
    // A length prefix of 0, which is an empty frame.
    await gossip.send({ from: 'a', frame: Uint8Array.of(0), unframed: true })
    await a.main.publish(note('alive'))
    await until(() => b.got.length === 1)
  })

  test('a node refuses to forward by origin, channel or share, and diverts nothing', async () => {
    const { a, b, c, gossip, texts, drops, actions, inForce } = await line(link, router)
    const byOrigin = gossip.refuseToForward({ origins: 'b' })
    gossip.refuseToForward({ channels: 'orders' })
    await inForce()
    await b.main.publish(note('censored'))
    await c.main.publish(note('relayed'))
    await until(() => a.got.length === 2 && b.got.length === 1)
    expect(drops('not-forwarded')).toMatchObject([{ node: 'a', peer: 'b', channel: 'main' }])

    byOrigin.cancel()
    gossip.refuseToForward({ percent: 50 })
    await inForce()
    for (let count = 0; count < 40; count++) await b.main.publish(note('half'))
    await until(() => c.got.length + drops('not-forwarded').length === 41)
    expect(c.got.length).toBeGreaterThan(10)
    expect(c.got.length).toBeLessThan(30)
    expect(texts('c')).not.toContain('censored')
    expect(actions()).toEqual(['refuse', 'refuse', 'refuse'])
  })

  test('it reads meshes and scores, hangs up and connects, among members only', async () => {
    const { a, c, p2p, gossip, drops } = await line(link, router)
    const { peers, meshes, subscribers, scores } = await gossip.state('a')
    for (const names of [peers, meshes.main, subscribers.main, Object.keys(scores)]) {
      expect(names.sort()).toEqual(['b', 'c'])
    }
    await gossip.disconnect('a', 'c')
    await until(() => p2p.a.tap.peers().length === 1 && p2p.c.connections().length === 0)
    await gossip.send({ from: 'a', to: 'c', frame: {} })
    expect(drops('no-gossip-link')).toMatchObject([{ peer: 'c' }])
    await gossip.connect('a', 'c')
    await until(() => p2p.a.subscribers('main').includes('c'))
    await a.main.publish(note('again'))
    await until(() => c.got.length === 1)
    const outside = gossip.connect('a', 'stranger')
    await expect(outside).rejects.toMatchObject({ reason: 'UnknownMemberError' })
  })

  test('it can lie to its own router, and its orders end when it leaves', async () => {
    const { b, c, p2p, gossip, session } = await line(link, router)
    const prune = [{ topicID: gossip.topic('orders'), backoff: 600 }]
    await gossip.deliver({ to: 'a', from: 'c', frame: { control: { prune } } })
    await until(() => p2p.a.meshes().orders.length === 1)
    gossip.onFrame({}, () => {})
    gossip.refuseToForward()
    await session.stop()
    await b.main.publish(note('honest'))
    await until(() => c.got.length === 1)
  })
})

test('a corrupt node relays gossip that decodes, though an honest one would refuse it', async () => {
  const { b, drops } = await line('direct', 'chainsafe', { b: { authorization: false } })
  await b.orders.publish({ type: 'order' })
  await until(() => drops('unauthorized-sender').length === 1)
  expect(drops('unauthorized-sender')).toMatchObject([{ node: 'c', peer: 'b' }])
})

test('the corrupt factory refuses to start outside a test network', async () => {
  const init = { ...createRig().initOf('a'), ...createKeyPair(), network: { id: 'mainnet' } }
  await expect(createCorruptLibP2PNode(init)).rejects.toMatchObject({
    name: 'NotATestNetworkError',
  })
})
