import { fork } from 'node:child_process'
import { once } from 'node:events'
import { describe, expect, onTestFinished, test } from 'vitest'
import { attackerLinkSuite } from '../../support/attacker-link-suite.js'
import { createRig, note } from '../../support/corrupt-rig.js'
import { until } from '../../support/waiting.js'

describe('an attacker over gRPC', () => attackerLinkSuite('grpc'))

describe('the attacker port', () => {
  test('binds loopback by default, and needs a token anywhere else', async () => {
    const { a, b } = createRig().nodes
    await a.net.serve()
    expect(a.net.serverAddress).toMatch(/^127\.0\.0\.1:\d+$/)
    await expect(b.net.serve({ listen: '0.0.0.0:0' })).rejects.toThrow('give it a token')
    await expect(b.net.serve({ token: '' })).rejects.toMatchObject({ name: 'ConfigError' })
    await expect(b.net.serve({ listen: 'nonsense' })).rejects.toThrow('is not a host:port')
  })

  test('says in one line that its port is in use, and frees it when it stops', async () => {
    const { a, b } = createRig().nodes
    await a.net.serve()
    const listen = a.net.serverAddress
    await expect(b.net.serve({ listen })).rejects.toMatchObject({
      name: 'AttackerLinkError',
      message: `b cannot listen for an attacker on ${listen}: the port is in use`,
    })
    await a.net.stop()
    await b.net.serve({ listen })
    expect(b.net.serverAddress).toBe(listen)
  })

  test('refuses a wrong or missing token, and keeps the place for the right one', async () => {
    const rig = createRig({ link: 'grpc', corrupt: ['a'] })
    const { address } = await rig.endpoint(rig.nodes.a.net)
    for (const token of [undefined, 'guess']) {
      await expect(rig.attack(() => {}, { a: { address, token } })).rejects.toThrow(
        'needs its token',
      )
    }
    await rig.attack(() => {})
    expect(rig.nodes.a.net.attackerRegistered).toBe(true)
  })

  test('a node that is not the expected one fails the start', async () => {
    const rig = createRig({ link: 'grpc' })
    const endpoints = { a: await rig.endpoint(rig.nodes.b.net) }
    await expect(rig.attack(() => {}, endpoints)).rejects.toThrow('the node there is b')
  })
})

describe('a peer in another process', () => {
  async function spawnPeer(...args) {
    const child = fork(new URL('../../support/link-peer.js', import.meta.url), args, {
      execArgv: [],
    })
    onTestFinished(() => void child.kill('SIGKILL'))
    const [said] = await once(child, 'message')
    return { child, said }
  }

  test.each(['SIGKILL', 'SIGSTOP'])(
    'after %s to its attacker, a node is honest',
    async (signal) => {
      const rig = createRig()
      const { a, c } = rig.nodes
      await a.net.serve({ timeout: 2000 })
      const { child } = await spawnPeer(a.net.serverAddress)
      expect(a.net.attackerRegistered).toBe(true)
      child.kill(signal)
      await a.main.publish(note('in flight'))
      await until(() => rig.lost.length > 0)
      expect(rig.lost).toMatchObject([{ name: 'AttackerLinkError' }])
      await a.main.publish(note('honest again'))
      await until(() => c.got.some(({ text }) => text === 'honest again'))
      expect(rig.drops('attacker-left').length + c.got.length).toBe(2)
    },
  )

  test('a node stops although its attacker is paused', async () => {
    const { a } = createRig().nodes
    await a.net.serve({ timeout: 3_600_000 })
    const { child } = await spawnPeer(a.net.serverAddress)
    child.kill('SIGSTOP')
    await a.net.stop()
    expect(a.net.serverAddress).toBeUndefined()
  })

  test.each(['SIGKILL', 'SIGSTOP'])('after %s to a node, its attacker is told', async (signal) => {
    const rig = createRig()
    const { child, said: address } = await spawnPeer()
    const session = await rig.attack(() => {}, { a: { address, timeout: 2000 } })
    child.kill(signal)
    const pending = session.attack.sign('a', { type: 'vote', round: 0 })
    await expect(pending).rejects.toMatchObject({ name: 'AttackerLinkError' })
    expect(rig.errors).toMatchObject([{ message: expect.stringContaining('the attacker lost a') }])
    await session.stop()
  })

  test('a node that is paused on purpose is waited for', async () => {
    const rig = createRig()
    const { child, said: address } = await spawnPeer()
    const session = await rig.attack(() => {}, { a: { address, timeout: 2000 } })
    session.setPaused('a', true)
    child.kill('SIGSTOP')
    // A second link with a longer timeout gives up, which proves that the first one's has passed.
    const second = rig.attack(() => {}, { a: { address, timeout: 2500 } })
    await expect(second).rejects.toThrow('no answer in 2.5s')
    child.kill('SIGCONT')
    const answer = session.attack.gossip.state('a')
    await expect(answer).rejects.toMatchObject({ name: 'DictationRefusedError' })
    expect(rig.errors).toEqual([])
  })
})
