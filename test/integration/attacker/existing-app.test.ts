import { startCorruptPeer } from 'turncoat/node'
import { createHash } from 'node:crypto'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { multiaddr } from '@multiformats/multiaddr'
import { describe, expect, onTestFinished, test } from 'vitest'
import { startApp, TOPIC } from '../../../examples/existing-app/app.js'
import '../../../examples/existing-app/app.test.js'

const price = (text: string) => ({ topic: TOPIC, data: Buffer.from(text) })
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex')
const failure = (name: string, text: string) =>
  expect.objectContaining({ name, message: expect.stringContaining(text) })

async function newApp(options = {}, keyType = 'Ed25519') {
  const app = await startApp(await generateKeyPair(keyType), options)
  onTestFinished(() => app.node.stop())
  return app
}

async function newPeer(options = {}, ...apps) {
  const peer = await startCorruptPeer({ test: true, topics: [TOPIC], ...options })
  onTestFinished(() => peer.stop())
  for (const app of apps) {
    await peer.connect(app.address)
    await peer.until(() => app.subscribers().includes(peer.peerId))
  }
  return peer
}

describe('a corrupt peer in an existing application', () => {
  const msgIdFn = ({ topic, data }) => createHash('sha1').update(topic).update(data).digest()
  const bySeqno = ({ from, sequenceNumber }) => Buffer.from(`${from}/${sequenceNumber}`)

  test.each([
    ['the default id', {}],
    ['an id of its own', { msgIdFn: bySeqno }],
    ['no signatures', { globalSignaturePolicy: 'StrictNoSign' }],
    ['no signatures and an id of its own', { globalSignaturePolicy: 'StrictNoSign', msgIdFn }],
  ])('agrees on message ids with %s', async (_, options) => {
    const app = await newApp(options, 'secp256k1')
    const peer = await newPeer(options, app)
    const copies = []
    peer.onFrame({ direction: 'inbound', containing: 'messages' }, (event) => {
      copies.push(...event.frame.messages)
      event.pass()
    })
    await app.announce('ETH=7')
    await peer.until(() => peer.received.length === 1)
    const origin = options.globalSignaturePolicy ? null : app.node.peerId.toString()
    expect(peer.received).toEqual([
      { topic: TOPIC, data: new TextEncoder().encode('ETH=7'), origin },
    ])

    // The application hands a message over only for the id that it has given it.
    const messageIDs = [await peer.messageId(copies[0])]
    peer.send({ frame: { control: { iwant: [{ messageIDs }] } } })
    await peer.until(() => copies.length === 2)
    expect(hex(copies[1].data)).toBe(hex(copies[0].data))
  })

  test('is blamed for unsigned and badly signed messages', async () => {
    const app = await newApp()
    const peer = await newPeer({}, app)
    const tampered = { ...peer.sign(price('BTC=1')), data: Buffer.from('BTC=2') }
    peer.send({ frame: Uint8Array.of(0xff) })
    peer.send({ frame: { messages: [price('BTC=3'), tampered] } })
    peer.publish(price('BTC=4'))
    await peer.until(() => app.prices.length > 0 && app.scoreOf(peer.peerId) < -20)
    expect(app.prices).toEqual(['BTC=4'])
  })

  test('relays, refuses to, and rewrites between two peers', async () => {
    const options = { globalSignaturePolicy: 'StrictNoSign' }
    const [left, right] = [await newApp(options), await newApp(options)]
    const peer = await newPeer(options, left, right)
    await peer.until(() => peer.state().meshes[TOPIC].length === 2)
    const relay = async (text: string) => {
      const count = peer.received.length
      await left.announce(text)
      await peer.until(() => peer.received.length > count)
    }

    const refusal = peer.refuseToForward({ topics: TOPIC })
    await relay('BTC=1')
    refusal.cancel()
    const seen = []
    const filter = { direction: 'outbound', peers: right.node.peerId, containing: 'messages' }
    const rewriting = peer.onFrame(filter, (event) => {
      seen.push(Buffer.from(event.frame.messages[0].data).toString())
      event.replace({ messages: [price('BTC=999')] })
    })
    await relay('BTC=2')
    await peer.until(() => seen.length > 0)
    rewriting.cancel()
    await relay('BTC=3')

    await peer.until(() => right.prices.includes('BTC=3') && right.prices.includes('BTC=999'))
    expect(seen[0]).toBe('BTC=2')
    expect(right.prices).not.toContain('BTC=1')
    expect(peer.drops['not-forwarded']).toBe(1)
  })

  test('lets in only the peers that the test names', async () => {
    const [stranger, guest] = [await newApp(), await newApp({}, 'secp256k1')]
    const peer = await newPeer()
    // The dialler may finish its half of the handshake before it is turned away.
    await stranger.node.dial(multiaddr(peer.address)).catch(() => undefined)
    await peer.until(() => peer.drops.stranger)
    peer.admit(guest.node.peerId)
    await guest.node.dial(multiaddr(peer.address))
    await peer.until(() => peer.state().subscribers[TOPIC].length > 0)
    expect(peer.state().peers).toEqual([guest.node.peerId.toString()])

    peer.disconnect(guest.address)
    await peer.until(() => guest.node.getPeers().length === 0)
    await peer.connect(guest.address)
    peer.publish(price('BTC=1'))
    await peer.until(() => guest.prices.length === 1)
  })

  test.each([
    [{ test: undefined }, 'NotATestNetworkError', 'test: true'],
    [{ topics: TOPIC }, 'ConfigError', 'needs topics'],
    [{ msgIdFun: msgIdFn }, 'ConfigError', 'did you mean "msgIdFn"'],
    [{ globalSignaturePolicy: 'none' }, 'ConfigError', 'StrictSign or StrictNoSign'],
    [{ listen: '/ip4/0.0.0.0/tcp/0' }, 'ConfigError', 'off loopback'],
  ])('does not start with %o', async (options, name, text) => {
    await expect(newPeer(options)).rejects.toEqual(failure(name, text))
  })

  test('says what is wrong with an order', async () => {
    const app = await newApp()
    const peer = await newPeer()
    const address = app.address.toString()
    const bare = address.replace(/\/p2p\/.*/, '')
    const refuses = (promise, name, text) => expect(promise).rejects.toEqual(failure(name, text))
    const invalid = (order, text) => expect(order).toThrow(failure('InvalidDictationError', text))

    await refuses(peer.connect(address.replace('127.0.0.1', '0.0.0.0')), 'ConfigError', 'loopback')
    await refuses(peer.connect(bare), 'ConfigError', '/p2p/<peer id>')
    await refuses(peer.connect(`${bare}/p2p/${(await newPeer()).peerId}`), 'DialError', 'reach')
    invalid(() => peer.publish({ ...price('BTC=1'), to: address }), 'connect or admit it first')
    invalid(() => peer.publish({ topic: TOPIC, data: 'text' }), 'Uint8Array')
    invalid(() => peer.onFrame({ containing: 'ihav' }, () => {}), 'did you mean "ihave"')
    invalid(() => peer.refuseToForward({ topics: '/prices/1.0' }), `did you mean "${TOPIC}"`)
    await refuses(peer.messageId(price('BTC=1')), 'InvalidDictationError', 'from and seqno')
    const priced = () => app.prices.length > 0
    await refuses(peer.until(priced, { timeout: 1 }), 'TimeoutError', 'app.prices.length > 0')
    peer.publish(price('BTC=1'))
    expect(peer.drops).toEqual({ 'no-gossip-link': 1 })

    peer.onFrame({}, () => Promise.reject(new Error('oops')))
    await refuses(peer.connect(address), 'AttackerError', 'oops')
    await peer.stop()
    expect(() => peer.publish(price('BTC=1'))).toThrow(failure('NodeStoppedError', 'stopped'))
  })
})
