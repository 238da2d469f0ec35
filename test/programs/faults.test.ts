import { once } from 'node:events'
import { createServer } from 'node:net'
import { networkInterfaces } from 'node:os'
import { messages, runScenario, when } from 'turncoat'
import { describe, expect, it, onTestFinished } from 'vitest'
import { kernelFaults } from '../../src/runtime/namespaces/machine.js'
import { PrivateNetwork } from '../../src/runtime/namespaces/private-network.js'
import { Dropper, PACKET_FILTERS } from '../../src/runtime/packets/filter.js'
import { Children } from '../../src/runtime/real/children.js'
import { silentTwins } from './fixtures/single.js'
import talkers from './fixtures/talkers.js'
import { start } from './support.js'

async function startTalkers(params?) {
  const { net, pick, next } = await start(talkers, params)
  const order = (node, ...words) => net.call(node, 'order', ...words)
  const hears = (node, from, via, count = 1) =>
    next(node, 'heard', count, (data) => data.from === from && data.via === via)
  /** How much `node` hears from another while t-2, which no test cuts off, sends it 25 packets. */
  async function heardMeanwhile(node, from) {
    const host = await net.call(from, 'host')
    await hears(node, 't-2', 'udp', 2)
    const before = await order(node, 'counts')
    await hears(node, 't-2', 'udp', 6)
    const counts = await order(node, 'counts')
    const more = (via) => (counts[`${via} ${host}`] ?? 0) - (before[`${via} ${host}`] ?? 0)
    return { udp: more('udp'), tcp: more('tcp') }
  }
  const connected = () => Promise.all([hears('t-0', 't-1', 'tcp'), hears('t-1', 't-0', 'tcp')])
  return { net, pick, next, order, hears, heardMeanwhile, connected }
}

const NOTHING = { udp: 0, tcp: 0 }

describe('the kernel', () => {
  it('cuts UDP and open TCP connections, one way or both, and repairs them', async () => {
    const { net, pick, heardMeanwhile, connected } = await startTalkers()
    await connected()
    await net.partition([['t-0'], ['t-1']], { oneWay: true })
    expect(await heardMeanwhile('t-1', 't-0')).toEqual(NOTHING)
    expect((await heardMeanwhile('t-0', 't-1')).udp).toBeGreaterThan(0)
    await net.repair()
    expect(new Set(pick('fault').map(({ peer, node }) => `${peer}>${node}`))).toEqual(
      new Set(['t-0>t-1']),
    )

    await connected()
    await net.partition([['t-0'], ['t-1']])
    expect(await heardMeanwhile('t-1', 't-0')).toEqual(NOTHING)
    expect(await heardMeanwhile('t-0', 't-1')).toEqual(NOTHING)
    await net.repair()
    await connected()
    expect(pick('observe', 'closed')).toEqual([])
    const { faults } = await net.stop()
    for (const { hits } of faults) expect(hits).toBeGreaterThan(25)
  })

  it('has a partition in force before the programs send anything', async () => {
    const { order, hears } = await startTalkers({ fault: 'forever' })
    await hears('t-1', 't-2', 'udp')
    expect(await order('t-0', 'counts')).toEqual({})
  })

  it('loses a share of the packets', async () => {
    const { net, hears } = await startTalkers()
    await net.apply(when(messages().from('t-0').to('t-1').atPercent(50)).drop())
    await hears('t-1', 't-0', 'udp', 10)
    expect((await net.stop()).faults[0].hits).toBeGreaterThan(10)
  })

  it('limits the bandwidth of one link, and lifts the limit', async () => {
    const { net, order } = await startTalkers()
    const upload = async (bytes) => order('t-0', 'upload', await net.call('t-1', 'host'), bytes)
    const rule = await net.apply(when(messages().from('t-0').to('t-1')).throttle(100_000))
    expect(await upload(150_000)).toBeGreaterThan(700)
    await rule.remove()
    // Under the limit, this would outlast the call.
    await upload(100_000_000)
    expect((await net.stop()).faults[0].hits).toBeGreaterThan(20)
  })

  it('delays packets, or else refuses to by name', async () => {
    const { delay: lack } = (await kernelFaults()).lacks
    if (lack) {
      const { verdict, reason } = await runScenario(talkers, { params: { fault: 'delay' } })
      expect([verdict, reason]).toEqual(['error', expect.stringMatching(/"slow" cannot.*netem/)])
    } else {
      const { net, order } = await startTalkers({ fault: 'delay' })
      expect(await order('t-0', 'upload', await net.call('t-1', 'host'), 1)).toBeGreaterThan(400)
    }
  })

  it.each([
    ['hold', /"hold t-0 until 1s" cannot be applied to programs: .*use partition/],
    ['duplicate', /"duplicate .*the kernel sees only packets/],
    ['clock', /t-0 is a program, whose clock/],
  ])('refuses the fault %s before any program starts', async (fault, why) => {
    const events = []
    const result = await runScenario(talkers, { params: { fault }, onEvent: (e) => events.push(e) })
    expect(result).toMatchObject({ verdict: 'error', reason: expect.stringMatching(why) })
    expect(events).toEqual([])
  })

  it('makes a run inconclusive whose fault touched no packet', async () => {
    const { verdict, faults } = await runScenario(silentTwins)
    expect([verdict, faults[0].hits]).toEqual(['inconclusive', 0])
  })
})

it.each(PACKET_FILTERS.slice(0, 2))('$name counts the packets that it drops', async (filter) => {
  const children = new Children()
  onTestFinished(() => children.close())
  const [peer, host] = ['10.77.0.2', '10.77.0.3']
  const network = await PrivateNetwork.create(children, [peer, host])
  const dropper = new Dropper(filter, network.tools(host))
  await dropper.set([{ fault: 7, peer, percent: 100 }])
  await network.tools(peer)(['bash', '-c', `for n in 1 2 3; do echo >/dev/udp/${host}/9; done`])
  expect(await dropper.set([])).toEqual([{ fault: 7, peer, packets: 3 }])
})

describe('an instance', () => {
  it('keeps its folder through a kill, and says nothing while it is paused', async () => {
    const { net, pick, next, order, hears, heardMeanwhile, connected } = await startTalkers()
    await connected()
    await net.pause('t-0')
    await hears('t-1', 't-2', 'udp', 2)
    const heard = pick('observe', 'heard', 't-0').length
    await hears('t-1', 't-2', 'udp', 4)
    expect(pick('observe', 'heard', 't-0')).toHaveLength(heard)
    await net.resume('t-0')
    await hears('t-1', 't-0', 'udp')

    await net.pause('t-0')
    await Promise.all([next('t-1', 'closed'), net.kill('t-0')])
    await net.restart('t-0')
    expect(await order('t-0', 'facts')).toMatchObject({ lives: 2 })
    expect((await heardMeanwhile('t-1', 't-0')).udp).toBeGreaterThan(0)
  })

  it('closes no connection in a power cut', async () => {
    const { net, pick, hears, connected } = await startTalkers()
    await connected()
    await net.kill('t-0', { silent: true })
    await hears('t-1', 't-2', 'udp', 5)
    expect(pick('observe', 'closed')).toEqual([])
    await net.restart('t-0')
    await hears('t-1', 't-0', 'udp')
  })

  it('cannot reach a listener outside the network of the run', async () => {
    let connections = 0
    const server = createServer((socket) => (connections++, socket.destroy()))
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void server.close())
    const interfaces = Object.keys(networkInterfaces())
    const { net, order } = await startTalkers()
    expect(await order('t-0', 'reach', await net.call('t-1', 'host'), 7000)).toBe('connected')
    expect(await order('t-0', 'reach', '127.0.0.1', server.address().port)).toBe('ECONNREFUSED')
    expect(connections).toBe(0)
    const routes = (await net.call('t-0', 'routes')).trim().split('\n')
    // 10.77.0.0 and 224.0.0.0, lowest byte first.
    expect(routes.slice(1).map((route) => route.split('\t')[1])).toEqual(['00004D0A', '000000E0'])
    expect(Object.keys(networkInterfaces())).toEqual(interfaces)
  })
})
