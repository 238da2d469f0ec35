import { expect, test } from 'vitest'
import { CorruptibleConduitFactory } from '../../src/corrupt/corrupt-conduit-factory.js'
import { WINDOW_COUNT } from '../../src/corrupt/link/observation-window.js'
import { HonestNetwork } from '../../src/network/honest-network.js'
import { chat, createRig, note } from './corrupt-rig.js'
import { until } from './waiting.js'

/** What holds for an attacker whichever way it reaches its nodes. */
export function attackerLinkSuite(link) {
  async function attacked(attacker, options = {}) {
    const rig = createRig({ link, ...options })
    const session = await rig.attack(attacker)
    return { ...rig, ...rig.nodes, session, attack: session.attack }
  }

  test('what has no handler passes through, in order, and is no hit', async () => {
    const { a, b, c, texts, actions } = await attacked(() => {})
    expect(a.net.attackerRegistered).toBe(true)
    const sent = Array.from({ length: 50 }, (_, index) => `n${index}`)
    for (const text of sent) void a.main.publish(note(text))
    await until(() => b.got.length === 50 && c.got.length === 50)
    expect(texts('b')).toEqual(sent)
    expect(b.got[0]).toMatchObject({ origin: 'a', channel: 'main', transport: 'gossip' })
    expect(actions()).toEqual([])
  })

  test('a handler tells different members different things', async () => {
    const { a, c, d, texts, events } = await attacked({
      name: 'two-faced',
      setup: (attack) =>
        attack.onEgress('note', (event) => {
          expect(event.to).toEqual(['b', 'c', 'd'])
          event.send({ to: ['c'] })
          event.send({ to: 'd', message: { ...event.message, text: 'no' } })
        }),
    })
    await a.main.publish(note('yes'))
    await until(() => c.got.length + d.got.length === 2)
    expect([texts('b'), texts('c'), texts('d')]).toEqual([[], ['yes'], ['no']])
    expect(events.filter(({ kind }) => kind === 'attack')).toMatchObject([
      { label: 'two-faced', peer: 'a', channel: 'main', type: 'note', data: 'redirect' },
      { label: 'two-faced', targets: ['d'], data: 'forge' },
    ])
  })

  test('a handler drops by doing nothing, and can pass and delay', async () => {
    const { a, c, texts, actions } = await attacked((attack) =>
      attack.onEgress((event) => {
        if (event.message.text === 'late') event.delay('20ms')
        if (event.message.text === 'now') event.pass()
      }),
    )
    for (const text of ['never', 'late', 'now']) void a.main.unicast(note(text), 'c')
    await until(() => c.got.length === 2)
    expect(texts('c').sort()).toEqual(['late', 'now'])
    expect(actions()).toEqual(['drop', 'delay', 'pass'])
  })

  test('ingress can be rewritten under any origin, and has the id of its egress', async () => {
    const ids = []
    const { a, b } = await attacked((attack) => {
      attack.onEgress((event) => (ids.push(event.id), event.pass()))
      attack.onIngress(['note', 'vote'], (event) => {
        ids.push(event.id)
        event.deliver({ message: note(`not ${event.message.text}`), origin: 'd' })
      })
    })
    await a.main.unicast(note('true'), 'b')
    await until(() => b.got.length === 1)
    expect(b.got).toMatchObject([{ text: 'not true', origin: 'd', transport: 'unicast' }])
    expect(ids).toEqual([expect.stringMatching(/^[0-9a-f]{64}$/), ids[0]])
  })

  test('a multicast is seen before its targets are drawn', async () => {
    const seen = []
    const { a, events } = await attacked((attack) =>
      attack.onEgress((event) => (seen.push([event.method, event.count, event.to]), event.send())),
    )
    await a.main.multicast(note('some'), 1, ['c', 'd'])
    const send = await until(() => events.find(({ kind }) => kind === 'send'))
    expect(seen).toEqual([['multicast', 1, ['c', 'd']]])
    expect(send.targets).toHaveLength(1)
  })

  test('a node signs what it is asked to, but only as itself', async () => {
    const { c, attack } = await attacked(() => {})
    const vote = await attack.sign('b', { type: 'vote', round: 1, signer: 'd' })
    expect([vote.signer, c.verify(vote)]).toEqual(['b', true])
    await attack.send({ from: 'a', to: 'c', message: { ...vote, round: 2 }, sign: true })
    await attack.send({ from: 'a', to: 'c', message: { ...vote, signer: 'd' } })
    await until(() => c.got.length === 2)
    const verdicts = c.got.map(({ round, signer, signature }) => {
      return [signer, c.verify({ type: 'vote', round, signer, signature })]
    })
    expect(verdicts).toEqual([
      ['a', true],
      ['d', false],
    ])
    await expect(attack.sign('a', note('x'))).rejects.toMatchObject({ name: 'SigningError' })
    await expect(attack.sign('c', vote)).rejects.toThrow('"c" is not a corrupt node')
  })

  test('a corrupt node skips authorization both ways, and an honest one does not', async () => {
    const { b, c, attack, drops } = await attacked(() => {})
    await attack.send({ from: 'a', message: { type: 'order' } })
    await until(() => b.got.length === 1 && drops('unauthorized-sender').length === 2)
    expect(c.got).toEqual([])
  })

  test('raw bytes go out as they were when dictated', async () => {
    const { attack, drops, c } = await attacked(() => {})
    const payload = Uint8Array.of(1, 0xff)
    attack.send({ from: 'a', to: 'c', channel: 'main', message: payload })
    payload[0] = 99
    attack.send({ from: 'a', to: 'c', message: note('after') })
    await until(() => c.got.length === 1)
    expect(drops('bad-body')).toMatchObject([{ node: 'c', peer: 'a' }])
  })

  const blob = (size) => ({ type: 'blob', data: new Uint8Array(size) })

  test.each([
    ['UnknownMemberError', (attack) => attack.send({ from: 'a', to: 'zed', message: note('') })],
    ['EmptyTargetListError', (attack) => attack.send({ from: 'a', to: 'a', message: note('') })],
    ['MessageTooLargeError', (attack) => attack.send({ from: 'a', to: 'c', message: blob(2000) })],
    ['MessageTooLargeError', (attack) => attack.send({ from: 'a', to: 'c', message: blob(6e6) })],
    [
      'BadBodyError',
      (attack) => attack.deliver({ to: 'a', origin: 'c', message: Uint8Array.of(1) }),
    ],
    ['InvalidDictationError', (attack) => attack.gossip.disconnect('a', 'c')],
  ])('a refusal (%s) goes to whoever awaits it, or else ends the run', async (reason, dictate) => {
    const { attack, errors, c } = await attacked(() => {}, { options: { maxUnicastBytes: 1000 } })
    const refusal = { name: 'DictationRefusedError', node: 'a', reason }
    await expect((async () => await dictate(attack))()).rejects.toMatchObject(refusal)
    expect(errors).toEqual([])
    dictate(attack)
    attack.send({ from: 'a', to: 'c', message: note('still alive') })
    await until(() => errors.length > 0 && c.got.length > 0)
    expect(errors).toMatchObject([refusal])
  })

  test("an engine's own mistakes come back to it, or are counted", async () => {
    const { a, errors, drops } = await attacked(() => {})
    await expect(a.main.publish({ type: 'note' })).rejects.toMatchObject({ name: 'BadBodyError' })
    await expect(a.main.unicast(note(''), 'zed')).rejects.toThrow('unknown member "zed"')
    await expect(a.main.publish(note('x'.repeat(2 ** 21)))).rejects.toThrow('maxGossipBytes')
    await a.main.publish(note(''), ['a'])
    await until(() => drops('refused').length === 1)
    expect(errors).toEqual([])
  })

  test('the largest legal message fits through, in both directions', async () => {
    const { a, b, errors, drops } = await attacked(() => {})
    const largest = 10 * 1024 * 1024 - 59
    await a.main.unicast(blob(largest), 'b')
    await a.main.unicast(blob(largest + 1), 'b')
    await until(() => b.got.length === 1 && drops('refused').length === 1)
    expect(b.got[0].data.length).toBe(largest)
    expect(errors).toEqual([])
  })

  test('handlers run one at a time across nodes, and none before the setup has ended', async () => {
    const log = []
    const rig = createRig({ link })
    const session = await rig.attack(async (attack) => {
      attack.onStart(() => log.push('start'))
      attack.onEgress(async (event) => {
        log.push('enter')
        await attack.sign(event.node, { type: 'vote', round: 0 })
        log.push('leave')
      })
      await rig.nodes.a.main.publish(note('early'))
      await rig.nodes.b.main.publish(note('early'))
      await attack.sign('a', { type: 'vote', round: 0 })
      log.push('set up')
    })
    await until(() => log.length === 5)
    session.start()
    await until(() => log.length === 6)
    expect(log).toEqual(['set up', 'enter', 'leave', 'enter', 'leave', 'start'])
  })

  test('an engine still gets one message at a time', async () => {
    const { a, attack } = await attacked(() => {})
    let release
    a.onMessage = () => new Promise((resolve) => (release = resolve))
    await attack.deliver({ to: 'a', origin: 'c', message: note('1') })
    await attack.deliver({ to: 'a', origin: 'c', message: note('2') })
    expect(a.got).toHaveLength(1)
    release()
    await until(() => a.got.length === 2)
  })

  test('a slow attacker holds the engine back, can still be answered, and loses nothing', async () => {
    let release
    const held = new Promise((resolve) => (release = resolve))
    const { a, c, attack } = await attacked((attack) =>
      attack.onEgress(async (event) => (await held, event.pass())),
    )
    const total = WINDOW_COUNT + 500
    let queued = 0
    const sending = (async () => {
      for (; queued < total; queued++) await a.main.unicast(note(`${queued}`), 'c')
    })()
    await until(() => queued >= WINDOW_COUNT)
    await attack.sign('a', { type: 'vote', round: 0 })
    expect(queued).toBeLessThan(total)
    release()
    await sending
    await until(() => c.got.length === total)
    expect(c.got.every(({ text }, index) => text === `${index}`)).toBe(true)
  })

  test('what an attacker throws is reported, from a handler, a timer or its setup', async () => {
    const { a, errors } = await attacked((attack) => {
      attack.onEgress('note', () => Promise.reject(new Error('async')))
      attack.onEgress('vote', () => attack.clock.after(0, () => attack.members.get('nobody')))
    })
    await a.main.publish(note(''))
    await a.main.publish(a.sign({ type: 'vote', round: 0 }))
    await until(() => errors.length === 2)
    expect(errors.map(({ name }) => name)).toEqual(['AttackerError', 'AttackerError'])
    expect(errors[0].message).toBe('the attack "attacker" threw: async')
    const misspelt = createRig({ link }).attack((attack) => attack.onEgress('noet', () => {}))
    await expect(misspelt).rejects.toThrow('did you mean "note"?')
  })

  test('registration is exactly once, and the node is honest after it', async () => {
    const rig = createRig({ link, corrupt: ['a'] })
    const { a, c } = rig.nodes
    const session = await rig.attack((attack) => attack.onEgress(() => {}))
    await expect(rig.attack(() => {})).rejects.toMatchObject({ name: 'RegistrationError' })
    await a.main.publish(note('swallowed'))
    await until(() => rig.actions().length === 1)
    await session.stop()
    expect(a.net.attackerRegistered).toBe(false)
    await expect(rig.attack(() => {})).rejects.toMatchObject({ name: 'RegistrationError' })
    await a.main.publish(note('honest'))
    await until(() => c.got.length === 1)
    expect([rig.texts('c'), rig.lost, rig.errors]).toEqual([['honest'], [], []])
  })

  test('a node killed on purpose is no error and can return, but one lost unasked is', async () => {
    const rig = await attacked((attack) => attack.onEgress((event) => event.send({ to: 'c' })))
    const { session, attack, errors } = rig
    session.detach('a')
    await attack.sign('b', { type: 'vote', round: 0 })
    expect(rig.a.net.attackerRegistered, 'a dying node stays corrupt').toBe(true)
    await rig.a.net.stop()
    await attack.send({ from: 'a', message: note('void') })
    expect([attack.isUp('a'), rig.drops('node-down').length]).toEqual([false, 1])
    const reborn = rig.boot('a', { incarnation: 1 })
    await session.attach('a', await rig.endpoint(reborn.net))
    await reborn.main.publish(note('back'))
    await until(() => rig.c.got.length === 1)
    expect([rig.texts('c'), rig.texts('d'), errors]).toEqual([['back'], [], []])
    await rig.b.net.stop()
    await until(() => errors.length > 0)
    expect(errors).toMatchObject([
      { name: 'AttackerLinkError', message: 'the attacker lost b: the node stopped' },
    ])
  })

  test('a plain orchestrator gets everything, and sends back what should go on', async () => {
    let network
    const { a, b, texts, actions } = await attacked({
      register: (given) => (network = given),
      handleEgress(egress) {
        if (egress.message.text !== 'secret') network.sendEgress(egress)
      },
      handleIngress: (ingress) => network.sendIngress({ ...ingress, message: note('changed') }),
    })
    await a.main.publish(note('secret'))
    await a.main.publish(note('open'))
    await until(() => b.got.length === 1)
    expect([texts('b'), texts('c')]).toEqual([['changed'], ['open']])
    expect(actions()).toEqual(['drop', 'pass', 'forge'])
  })

  test('a conduit factory with its own link corrupts egress alone', async () => {
    const rig = createRig({ link, corrupt: [] })
    const factory = new CorruptibleConduitFactory(rig.initOf('a'))
    rig.cleanups.push(() => factory.stop())
    const a = rig.boot('a', { conduitFactory: factory })
    expect(a.net).toBeInstanceOf(HonestNetwork)
    await a.main.publish(note('before'))
    const { attack } = await rig.attack(
      (attack) => {
        attack.onEgress((event) => event.send({ message: note('forged') }))
        attack.onIngress(() => {})
      },
      { a: await rig.endpoint(factory) },
    )
    await a.main.publish(note('after'))
    await rig.nodes.c.main.unicast(note('untouched'), 'a')
    await until(() => rig.nodes.d.got.length === 2 && a.got.length === 1)
    expect([rig.texts('d'), rig.texts('a')]).toEqual([['before', 'forged'], ['untouched']])
    const ingress = attack.deliver({
      to: 'a',
      origin: 'c',
      message: chat.messages.encode(note('')),
    })
    expect(await ingress.catch(({ message }) => message)).toContain('corrupt on egress only')
  })

  test('ping and blob services are not intercepted', async () => {
    const { a, c, actions } = await attacked((attack) => {
      attack.onEgress(() => {})
      attack.onIngress(() => {})
    })
    a.net.registerPingService(() => ({ height: 7 }))
    expect((await c.net.registerPingService().ping('a')).info).toEqual({ height: 7 })
    const id = await a.net.registerBlobService('files').put(Uint8Array.of(1, 2))
    expect([...(await c.net.registerBlobService('files').get(id))]).toEqual([1, 2])
    expect(actions()).toEqual([])
  })
}
