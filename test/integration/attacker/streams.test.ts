import { describe, expect, test } from 'vitest'
import { prefixed } from '../../../src/p2p/frames.js'
import { createAppRig, MAJORS } from '../../support/app-rig.js'
import { until } from '../../support/waiting.js'

const SHOUT = '/shout/1.0.0'
const utf8 = (text) => new TextEncoder().encode(text)
const text = (bytes) => new TextDecoder().decode(bytes)
const framed = (...words) => words.map((word) => text(prefixed(utf8(word)))).join('')

describe.each([
  [2, 'grpc'],
  [3, 'direct'],
])('an application on libp2p %i, with a %s attacker', (major, link) => {
  const { handler, source, writeAll } = MAJORS[major]

  async function readAll(stream) {
    let all = ''
    for await (const chunk of source(stream)) all += text(chunk.subarray())
    return all
  }

  /** Every node answers in upper case once it has read all of a request. */
  async function start(attacker, more) {
    const rig = await createAppRig({ major, link, attacker, ...more })
    const serve = async (stream) => {
      const request = await readAll(stream).catch(() => undefined)
      if (request !== undefined) await writeAll(stream, [utf8(request.toUpperCase())])
    }
    for (const node of Object.values(rig.nodes)) await node.handle(SHOUT, handler(serve))
    /** One byte at a time, so that no chunk is a frame. */
    async function ask(from, to, request) {
      const stream = await (await rig.dial(from, to)).newStream(SHOUT)
      const bytes = [...utf8(request)].map((byte) => Uint8Array.of(byte))
      const [answer] = await Promise.all([readAll(stream), writeAll(stream, bytes)])
      return answer
    }
    return { ...rig, ask }
  }
  const on = (direction, handle) => (attack) =>
    attack.streams.onFrame({ protocol: SHOUT, direction }, handle)

  test('is traced, and with no handler changes no byte, framed or not', async () => {
    const { ask, at, actions, errors } = await start()
    expect(await ask('b', 'liar', framed('one', 'two'))).toBe(framed('ONE', 'TWO'))
    expect(await ask('liar', 'b', 'no prefix')).toBe('NO PREFIX')

    const shouts = (kind) => at('b', kind).filter(({ channel }) => channel === SHOUT)
    await until(() => shouts('stream').length === 4)
    expect(
      shouts('stream')
        .map(({ label, data }) => `${label} ${data}`)
        .sort(),
    ).toEqual(['closed inbound', 'closed outbound', 'opened inbound', 'opened outbound'])
    expect(shouts('frame').map(({ label, data }) => `${label} ${text(data)}`)).toEqual([
      'outbound one',
      'outbound two',
      'inbound ONE',
      'inbound TWO',
      'inbound no prefix',
      'outbound NO PREFIX',
    ])
    expect(at('b', 'connection')).toMatchObject([{ label: 'opened', peer: 'liar' }])
    const identify = at('b', 'frame').find(({ type }) => type === 'identify')
    expect(identify.data.protocols).toContain(SHOUT)
    expect([actions(), errors]).toEqual([[], []])
  })

  test.each([
    ['outbound', 'b', 'liar'],
    ['outbound', 'liar', 'b'],
    ['inbound', 'b', 'liar'],
    ['inbound', 'liar', 'b'],
  ])('has %s frames changed, dropped, repeated and delayed when %s asks', async (way, from, to) => {
    const { ask, actions, errors } = await start(
      on(way, (event) => {
        const word = text(event.bytes).toLowerCase()
        if (word === 'truth') event.replace(utf8('LIE'))
        if (word === 'late') event.delay('30ms')
        if (word === 'twice') for (let left = 2; left > 0; left--) event.pass()
      }),
    )
    const answer = await ask(from, to, framed('late', 'truth', 'lost', 'twice'))
    expect(answer).toBe(framed('LIE', 'TWICE', 'TWICE', 'LATE'))
    expect([actions(), errors]).toEqual([['delay', 'forge', 'drop', 'pass', 'pass'], []])
  })

  test("keeps a stream open for a handler that acts on the attacker's timer", async () => {
    const { ask } = await start((attack) =>
      on('outbound', (event) => attack.clock.after(30, () => event.replace(utf8('LIE'))))(attack),
    )
    expect(await ask('b', 'liar', framed('truth'))).toBe(framed('LIE'))
  })

  test('has a frame changed that came together with the negotiation and the end', async () => {
    const { nodes, dial, errors } = await start((attack) =>
      attack.streams.onFrame({ protocol: '/ipfs/id/1.0.0', direction: 'inbound' }, (event) =>
        event.replace({ ...event.frame, agentVersion: 'forged' }),
      ),
    )
    const identified = new Promise((done) => nodes.liar.addEventListener('peer:identify', done))
    await dial('liar', 'b')
    expect([(await identified).detail.agentVersion, errors]).toEqual(['forged', []])
  })

  test("has its frames answered and its streams reset in the application's place", async () => {
    const { ask, actions } = await start(
      on('inbound', (event) =>
        text(event.bytes) === 'hi' ? event.reply(utf8('no')) : event.reset(),
      ),
    )
    expect(await ask('b', 'liar', framed('hi'))).toBe(framed('no'))
    await expect(ask('b', 'liar', framed('bye'))).rejects.toThrow(/reset/)
    expect(actions()).toEqual(['inject', 'drop', 'reset'])
  })

  test("is read with the scenario's framing and decoder", async () => {
    const codec = { decode: (bytes) => ({ type: text(bytes) }), encode: ({ type }) => utf8(type) }
    const { ask, at } = await start(
      on('outbound', (event) => event.replace({ type: `${event.frame.type}!` })),
      { streams: { [SHOUT]: { framing: 'lines', ...codec } } },
    )
    expect(await ask('b', 'liar', 'one\ntwo\n')).toBe('ONE!\nTWO!\n')
    expect(at('b', 'frame').at(-1)).toMatchObject({ type: 'TWO!', data: { type: 'TWO!' } })
  })

  test('ends the run if a watched protocol has another framing', async () => {
    const { ask, errors } = await start(on('outbound', (event) => event.pass()))
    expect(await ask('b', 'liar', 'no prefix')).toBe('NO PREFIX')
    expect(errors.map(String)).toEqual([expect.stringMatching(/declare the right one/)])
  })

  test('lends the attacker a stream of its own, which no handler sees', async () => {
    const { attack, actions } = await start(on(undefined, () => {}))
    const stream = await attack.streams.open({ from: 'liar', to: 'b', protocol: SHOUT })
    await stream.send(utf8('mine'))
    await expect(stream.read({ timeout: '1ms' })).rejects.toThrow(/b sent nothing on \/shout/)
    await stream.close()
    expect(text((await stream.read()).bytes)).toBe('MINE')
    expect(await stream.read()).toBeUndefined()
    await stream.send(utf8('too late'))
    expect(actions()).toEqual(['open', 'inject'])
    await expect(attack.streams.open({ from: 'liar', to: 'b', protocol: '/no' })).rejects.toThrow(
      /cannot open \/no with b/,
    )
  })

  test('turns honest when its attacker leaves, and ends the streams that were held', async () => {
    const { ask, session, actions } = await start(on('outbound', (event) => event.delay('1h')))
    const held = ask('b', 'liar', framed('held'))
    await until(() => actions().length > 0)
    await session.stop()
    expect([await held, await ask('b', 'liar', framed('free'))]).toEqual(['', framed('FREE')])
  })

  test('has its own gossipsub router attacked', async () => {
    const rig = await start(undefined, { gossip: true, names: ['liar', 'b', 'c'] })
    const { nodes, attack, dial, at, errors } = rig
    const heard = []
    const publish = (word) => nodes.b.services.pubsub.publish('chat', utf8(word))
    nodes.c.services.pubsub.addEventListener('message', ({ detail }) =>
      heard.push(text(detail.data)),
    )
    for (const { services } of Object.values(nodes)) services.pubsub.subscribe('chat')
    await dial('b', 'liar')
    // The router has yet to open its stream.
    await attack.gossip.connect('liar', 'c')
    await attack.gossip.publish({ from: 'liar', to: 'c', channel: 'chat', data: utf8('early') })
    await until(async () => (await attack.gossip.state('liar')).meshes.chat?.length === 2)
    await publish('relayed')
    await until(() => heard.length === 2)

    const refusal = attack.gossip.refuseToForward({ channels: 'chat', origins: 'b' })
    await attack.gossip.state('liar')
    await publish('refused')
    await until(() => at('liar', 'drop').some(({ label }) => label === 'not-forwarded'))
    await attack.gossip.publish({ from: 'liar', channel: 'chat', data: utf8('signed') })
    await until(() => heard.length === 3)
    refusal.cancel()

    const seen = []
    attack.gossip.onFrame({ direction: 'inbound', containing: 'messages' }, ({ frame }) =>
      seen.push(text(frame.messages[0].data)),
    )
    await attack.gossip.state('liar')
    await publish('swallowed')
    await until(() => seen.length === 1)
    expect([heard, seen, errors]).toEqual([['early', 'relayed', 'signed'], ['swallowed'], []])
    expect(at('c', 'frame').findLast(({ type }) => type === 'gossip:messages').data).toMatchObject({
      messages: [{ topic: 'chat', from: 'liar' }],
    })
  })
})
