import { once } from 'node:events'
import { Client, credentials, Metadata, status } from '@grpc/grpc-js'
import fc from 'fast-check'
import protobuf from 'protobufjs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { AttackerBatch, NodeBatch } from '../../../src/corrupt/gen/turncoat/attacker.js'
import { dictationToWire } from '../../../src/corrupt/link/link-wire.js'
import { damaged } from '../../support/arbitraries.js'
import { chat, createRig, note } from '../../support/corrupt-rig.js'
import { until } from '../../support/waiting.js'

// Flow's names and numbers, set down apart from proto/ so that a slip there shows here.
const FlowMessage = protobuf
  .parse(
    `syntax = "proto3";
    message Message { E Egress = 1; I Ingress = 2; }
    message E { string ChannelID = 1; bytes CorruptOriginID = 2; uint32 TargetNum = 3;
      repeated bytes TargetIDs = 4; bytes Payload = 5; int32 protocol = 6; }
    message I { string ChannelID = 1; bytes OriginID = 2; bytes CorruptTargetID = 3;
      bytes Payload = 4; }`,
    { keepCase: true },
  )
  .root.lookupType('Message')
const [UNICAST, MULTICAST, PUBLISH] = [1, 2, 3]

const { encode } = chat.messages
const asIs = (bytes) => Buffer.from(bytes)
const toBytes = (message) =>
  message instanceof Uint8Array ? message : FlowMessage.encode(message).finish()

function dial(address, token) {
  const options = { 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 }
  const client = new Client(address, credentials.createInsecure(), options)
  const metadata = new Metadata()
  if (token) metadata.set('authorization', `Bearer ${token}`)
  onTestFinished(() => client.close())
  const watch = (call) => {
    const seen = []
    call.on('data', (item) => seen.push(item)).on('error', () => {})
    return { call, seen, ended: new Promise((resolve) => call.on('status', resolve)) }
  }
  return {
    connect() {
      const path = '/net.CorruptNetwork/ConnectAttacker'
      const read = (bytes) => FlowMessage.decode(bytes)
      return watch(client.makeServerStreamRequest(path, asIs, read, [], metadata))
    },
    /** Resolves with the call's status code. */
    dictate: (...messages) =>
      new Promise((resolve) => {
        const path = '/net.CorruptNetwork/ProcessAttackerMessage'
        const done = (error) => resolve(error?.code ?? status.OK)
        const call = client.makeClientStreamRequest(path, asIs, asIs, metadata, done)
        for (const message of messages) call.write(toBytes(message))
        call.end()
      }),
    attack() {
      const path = '/turncoat.AttackerLink/Attack'
      const read = (bytes) => NodeBatch.decode(bytes)
      return watch(client.makeBidiStreamRequest(path, asIs, read, metadata))
    },
  }
}

async function serving(token = undefined) {
  const rig = createRig({ corrupt: ['a'] })
  await rig.nodes.a.net.serve({ token })
  const id = (name) => rig.members.get(name).id
  const egress = (changes = {}) => ({
    Egress: {
      ChannelID: 'main',
      CorruptOriginID: id('a'),
      TargetIDs: [id('c')],
      protocol: UNICAST,
      Payload: encode(note('good')),
      ...changes,
    },
  })
  const ingress = (changes = {}) => ({
    Ingress: {
      ChannelID: 'main',
      OriginID: id('c'),
      CorruptTargetID: id('a'),
      Payload: encode(note('good')),
      ...changes,
    },
  })
  const address = rig.nodes.a.net.serverAddress
  return { ...rig, ...rig.nodes, id, egress, ingress, address, client: dial(address, token) }
}

async function registered(token = undefined) {
  const rig = await serving(token)
  const link = rig.client.connect()
  await until(() => rig.a.net.attackerRegistered)
  return { ...rig, link }
}

describe("a client that knows only Flow's definition", () => {
  test('sees and replaces one egress and one ingress message', async () => {
    const { a, c, id, client, link, texts } = await registered()
    await a.main.multicast(note('out'), 1, ['c'])
    await c.main.publish(note('in'), ['a'])
    await until(() => link.seen.length === 2)
    const [{ Egress }, { Ingress }] = link.seen
    expect({ ...Egress }).toEqual({
      ChannelID: 'main',
      CorruptOriginID: id('a'),
      TargetNum: 1,
      TargetIDs: [id('c')],
      Payload: encode(note('out')),
      protocol: MULTICAST,
    })
    expect({ ...Ingress }).toEqual({
      ChannelID: 'main',
      OriginID: id('c'),
      CorruptTargetID: id('a'),
      Payload: encode(note('in')),
    })
    const code = await client.dictate(
      { Egress: { ...Egress, Payload: encode(note('forged out')) } },
      { Ingress: { ...Ingress, Payload: encode(note('forged in')) } },
    )
    expect([code, texts('c'), texts('a')]).toEqual([status.OK, ['forged out'], ['forged in']])
  })

  test('can send back a publish to everyone, and has an empty signature filled in', async () => {
    const { a, c, d, client, link, egress } = await registered()
    await a.main.publish(note('all'))
    const [seen] = await until(() => link.seen.length > 0 && link.seen)
    expect(seen.Egress.protocol).toBe(PUBLISH)
    const vote = (signature) => encode({ type: 'vote', round: 1, signer: 'd', signature })
    const votes = [new Uint8Array(), Uint8Array.of(7)].map((one) => egress({ Payload: vote(one) }))
    expect(await client.dictate(seen, ...votes)).toBe(status.OK)
    const [, filled, kept] = c.got
    expect(d.got).toMatchObject([{ text: 'all' }])
    expect(c.verify({ type: 'vote', round: 1, signer: 'a', signature: filled.signature })).toBe(
      true,
    )
    expect(kept).toMatchObject({ signer: 'd', signature: Uint8Array.of(7) })
  })

  test('gets in although its first dictation overtakes its registration', async () => {
    const { client, egress, texts } = await serving()
    const dictated = client.dictate(egress())
    expect(await client.dictate()).toBe(status.OK)
    client.connect()
    expect([await dictated, texts('c')]).toEqual([status.OK, ['good']])
  })

  test('is refused if it has not registered, or is on another connection', async () => {
    const { a, c, client, address, egress } = await serving()
    expect(await client.dictate(egress())).toBe(status.FAILED_PRECONDITION)
    client.connect()
    await until(() => a.net.attackerRegistered)
    const other = dial(address)
    expect(await other.dictate(egress())).toBe(status.PERMISSION_DENIED)
    expect((await other.connect().ended).code).toBe(status.ALREADY_EXISTS)
    expect((await other.attack().ended).code).toBe(status.ALREADY_EXISTS)
    expect(c.got).toEqual([])
    expect(await client.dictate(egress())).toBe(status.OK)
  })

  test('needs the token where one is set, on any connection', async () => {
    const { address, egress, texts } = await registered('sesame')
    const stranger = dial(address, 'guess')
    expect((await stranger.connect().ended).code).toBe(status.UNAUTHENTICATED)
    expect(await stranger.dictate(egress())).toBe(status.UNAUTHENTICATED)
    expect(await dial(address).dictate(egress())).toBe(status.UNAUTHENTICATED)
    expect([await dial(address, 'sesame').dictate(egress()), texts('c')]).toEqual([0, ['good']])
  })

  test('gets INVALID_ARGUMENT for each invalid message, and the node lives', async () => {
    const { client, egress, ingress, id, texts } = await registered()
    const invalid = {
      neither: {},
      both: { ...egress(), ...ingress() },
      'short target id': egress({ TargetIDs: [Uint8Array.of(1)] }),
      'short origin id': egress({ CorruptOriginID: Uint8Array.of(1) }),
      'unknown id': ingress({ OriginID: new Uint8Array(32) }),
      'unknown channel': egress({ ChannelID: 'é\n'.repeat(9000) }),
      'unknown ingress channel': ingress({ ChannelID: '__proto__' }),
      'unknown protocol': egress({ protocol: 0 }),
      'unicast to nobody': egress({ TargetIDs: [] }),
      'unicast to two': egress({ TargetIDs: [id('c'), id('d')] }),
      'ingress for another node': ingress({ CorruptTargetID: id('b') }),
      'empty payload': egress({ Payload: new Uint8Array() }),
      'bad body': ingress({ Payload: Uint8Array.of(1, 0xff) }),
    }
    for (const [name, message] of Object.entries(invalid)) {
      expect(await client.dictate(message), name).toBe(status.INVALID_ARGUMENT)
    }
    expect([await client.dictate(egress()), texts('c')]).toEqual([status.OK, ['good']])
  })

  test('leaves the node honest when it hangs up', async () => {
    const { a, link, lost } = await registered()
    link.call.cancel()
    await until(() => lost.length > 0)
    expect(a.net.attackerRegistered).toBe(false)
  })

  test('cannot hurt the node with damaged bytes', async () => {
    const { c, client, egress, ingress, errors } = await registered()
    const samples = [egress(), ingress()].map((good) => damaged(fc.constant(toBytes(good))))
    const property = fc.asyncProperty(fc.oneof(...samples), async (bytes) => {
      expect([status.OK, status.INVALID_ARGUMENT]).toContain(await client.dictate(bytes))
    })
    await fc.assert(property, { seed: 1, numRuns: 200 })
    expect(await client.dictate(egress({ Payload: encode(note('last')) }))).toBe(status.OK)
    expect([c.got.at(-1).text, errors]).toEqual(['last', []])
  })
})

describe('our own service', () => {
  const good = (id, text) =>
    dictationToWire(id, {
      kind: 'egress',
      channel: 'main',
      method: 'unicast',
      targets: ['c'],
      count: 0,
      payload: encode(note(text)),
    })
  const batch = (...dictations) =>
    AttackerBatch.encode({ dictations, handled: 0, ping: false, goodbye: false }).finish()

  test('welcomes, and answers each dictation of a batch by itself', async () => {
    const { client, texts } = await serving()
    const { call, seen } = client.attack()
    const [{ welcome }] = await once(call, 'data')
    expect(welcome).toMatchObject({ node: 'a', networkId: 'rig', codes: { note: 1, vote: 2 } })
    const undecodable = good(4, '')
    undecodable.egress.payload = Uint8Array.of(1, 0xff)
    const neither = { ...good(2, ''), egress: undefined }
    call.write(
      batch(good(1, 'x'), neither, { ...good(3, ''), state: true }, undecodable, good(5, 'y')),
    )
    const all = (list) => seen.flatMap((one) => one[list])
    await until(() => all('accepted').length + all('replies').length === 5)
    expect([all('accepted'), texts('c')]).toEqual([
      [1, 5],
      ['x', 'y'],
    ])
    expect(all('replies').map(({ id, refusal }) => [id, refusal.code, refusal.reason])).toEqual([
      [2, status.INVALID_ARGUMENT, 'InvalidDictationError'],
      [3, status.INVALID_ARGUMENT, 'InvalidDictationError'],
      [4, status.INVALID_ARGUMENT, 'BadBodyError'],
    ])
  })

  test('sends a burst as one batch', async () => {
    const { a, client } = await serving()
    const { call } = client.attack()
    await once(call, 'data')
    for (let count = 0; count < 500; count++) void a.main.publish(note(''))
    expect((await once(call, 'data'))[0].observations).toHaveLength(500)
  })

  test('answers damaged bytes with a typed error, and the next message arrives', async () => {
    const property = fc.asyncProperty(
      damaged(fc.constant(batch(good(1, 'good')))),
      async (bytes) => {
        const { a, c, client, errors } = await serving()
        const { call, seen, ended } = client.attack()
        let code
        void ended.then((final) => (code = final.code))
        call.write(bytes)
        call.write(batch(good(1000, 'next')))
        await until(
          () => code !== undefined || seen.some(({ accepted }) => accepted.includes(1000)),
        )
        for (const { refusal } of seen.flatMap(({ replies }) => replies)) {
          expect(refusal?.code).toBe(status.INVALID_ARGUMENT)
        }
        if (code !== undefined) {
          expect([status.OK, status.INVALID_ARGUMENT]).toContain(code)
          await a.main.unicast(note('next'), 'c')
        }
        await until(() => c.got.at(-1)?.text === 'next')
        expect(errors).toEqual([])
        call.cancel()
      },
    )
    await fc.assert(property, { seed: 2, numRuns: 60 })
  })
})
