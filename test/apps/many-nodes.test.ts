import { symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { defineScenario, runScenario, startTestnet } from 'turncoat'
import { describe, expect, onTestFinished, test } from 'vitest'
import { recordEvents, traced } from '../support/events.js'
import { useScratch } from '../support/scratch.js'

const { folder, write } = useScratch()
symlinkSync(resolve('node_modules'), join(folder, 'node_modules'))

const source = (libp2p, plaintext, yamux, identify) => `
import { createLibp2p } from '${libp2p}'
import { plaintext } from '${plaintext}'
import { yamux } from '${yamux}'
import { identify } from '${identify}'
let starts = 0
export default async ({ libp2p, peers, observe }) => {
  starts++
  yamux.starts = (yamux.starts ?? 0) + 1
  let denied
  const deny = (peer) => peer.toString() === denied
  const node = await createLibp2p({
    connectionEncrypters: [plaintext()],
    streamMuxers: [yamux()],
    services: { identify: identify() },
    connectionGater: { denyInboundEncryptedConnection: deny, denyOutboundEncryptedConnection: deny },
    ...libp2p,
  })
  node.addEventListener('peer:identify', ({ detail }) => observe('agent', detail.agentVersion))
  const Multiaddr = node.getMultiaddrs()[0].constructor
  const nameOf = (id) => peers.find(({ peerId }) => peerId === id.toString()).name
  return {
    starts: () => [starts, yamux.starts],
    peer: (name) => peers.find((peer) => peer.name === name),
    deny: (peerId) => void (denied = peerId),
    connections: () => node.getConnections().map((c) => nameOf(c.remotePeer) + ' ' + c.encryption).sort(),
    remoteAddresses: () => node.getConnections().map((c) => c.remoteAddr.toString()),
    dial: (address) => node.dial(new Multiaddr(address)).then(() => 'connected', ({ name }) => name),
    stop: () => node.stop(),
  }
}`

const APPS = {
  2: write(
    'two.mjs',
    source('libp2p-2', 'libp2p-2-plaintext', 'libp2p-2-yamux', 'libp2p-2-identify'),
  ),
  3: write(
    'three.mjs',
    source('libp2p', '@libp2p/plaintext', '@chainsafe/libp2p-yamux', '@libp2p/identify'),
  ),
}

async function start(setup, runtime = 'sim') {
  const { onEvent, pick } = recordEvents()
  const net = await startTestnet(defineScenario({ name: 'many', ...setup }), { runtime, onEvent })
  onTestFinished(async () => expect((await net.stop()).verdict).not.toMatch(/fail|error/))
  return { net, pick }
}

describe.each([2, 3])('on libp2p %i', (major) => {
  const app = APPS[major]
  const both = { app, skipEncryption: true, sharePackages: true }

  test('peers that both skip encryption know each other, and twins are told apart', async () => {
    const nodes = { plain: { count: 2, twins: [1], ...both }, usual: { count: 1, app } }
    const { net, pick } = await start({ nodes })
    expect(await net.call('plain-0', 'connections')).toEqual([
      'plain-1 native',
      'plain-1 native',
      'usual-0 /plaintext/2.0.0',
    ])
    const peers = pick('connection', 'opened', 'plain-0').map(({ peer }) => peer)
    expect(peers.sort()).toEqual(['plain-1', 'plain-1-twin', 'usual-0'])
  })

  test('without encryption, a wrong peer id and the gater still stop a dial', async () => {
    const { net } = await start({
      nodes: { app: { count: 3, ...both } },
      network: { topology: () => [] },
    })
    const [zero, one] = [
      await net.call('app-2', 'peer', 'app-0'),
      await net.call('app-2', 'peer', 'app-1'),
    ]
    const dial = (address) => net.call('app-2', 'dial', address)
    expect(await dial(zero.address.replace(zero.peerId, one.peerId))).toBe('UnexpectedPeerError')
    await net.call('app-2', 'deny', one.peerId)
    expect(await dial(one.address)).toBe('ConnectionInterceptedError')
    await net.call('app-1', 'deny', zero.peerId)
    await net.call('app-0', 'dial', one.address)
    expect(await dial(zero.address.replace(/\/p2p.*/, ''))).toBe('connected')
    await net.runFor('1s')
    expect(await net.call('app-1', 'connections')).toEqual([])
    expect(await net.call('app-2', 'connections')).toEqual(['app-0 native'])
  })

  test.each([
    [true, 'app-1 native'],
    [false, 'app-1 /plaintext/2.0.0'],
  ])('peers that dial at once stay connected, with skipEncryption %s', async (skip, each) => {
    const { net } = await start({
      nodes: { app: { count: 2, app, skipEncryption: skip } },
      network: { topology: () => [], linkJitter: 0 },
    })
    const dial = async (from, to) =>
      net.call(from, 'dial', (await net.call(from, 'peer', to)).address)
    await Promise.all([dial('app-0', 'app-1'), dial('app-1', 'app-0')])
    await net.runFor('1s')
    expect(await net.call('app-0', 'connections')).toEqual([each, each])
  })

  test.each(['sim', 'local'])('nothing listens where a dial came from, on %s', async (runtime) => {
    const network = { topology: (from) => (from === 'app-0' ? ['app-1'] : []) }
    const { net } = await start({ nodes: { app: { count: 2, app } }, network }, runtime)
    const [source] = await net.call('app-1', 'remoteAddresses')
    const { address } = await net.call('app-1', 'peer', 'app-0')
    expect(source).toBe(address.replace('/4001/', '/34001/'))
    expect(await net.call('app-1', 'dial', source.replace(/\/p2p.*/, ''))).toMatch(/Refused/)
  })

  test("the tap changes only the corrupt node's frames, and a seed repeats", async () => {
    const scenario = defineScenario({
      name: 'tapped',
      nodes: { app: { count: 3, corrupt: [0], ...both } },
      attacker: ({ streams }) =>
        streams.onFrame({ protocol: '/ipfs/id/1.0.0', direction: 'outbound' }, (event) =>
          event.replace({ ...event.frame, agentVersion: 'forged' }),
        ),
      until: '1s',
    })
    const run = () => traced(scenario, { runtime: 'sim', seed: 1 })
    const { pick, traceDigest } = await run()
    const forged = pick('observe', 'agent').filter(({ data }) => data === 'forged')
    expect(pick('observe', 'agent')).toHaveLength(6)
    expect(forged.map(({ node }) => node).sort()).toEqual(['app-1', 'app-2'])
    expect((await run()).traceDigest).toBe(traceDigest)
  })
})

test.each([
  [undefined, 1],
  [true, 3],
  [{ except: ['@chainsafe/libp2p-yamux'] }, 1],
])('with sharePackages %j, a package has seen %i of three lives', async (sharePackages, seen) => {
  const { net } = await start({ nodes: { app: { count: 2, app: APPS[3], sharePackages } } })
  await net.kill('app-0')
  await net.restart('app-0')
  expect(await net.call('app-0', 'starts')).toEqual([1, seen])
  expect(await net.call('app-0', 'connections')).toHaveLength(1)
})

test('real runtimes share nothing and skip nothing', async () => {
  const group = { count: 2, app: APPS[3], sharePackages: true, skipEncryption: true }
  const { net } = await start({ nodes: { app: group } }, 'local')
  expect(await net.call('app-1', 'starts')).toEqual([1, 1])
  expect(await net.call('app-1', 'connections')).toEqual(['app-0 /plaintext/2.0.0'])
})

test.each([
  [{ app: APPS[3], skipEncryption: 'yes' }, /skipEncryption/],
  [{ app: APPS[3], sharePackages: ['libp2p'] }, /sharePackages/],
  [{ app: APPS[3], sharePackages: { except: 'libp2p' } }, /except.*list of packages/],
  [{ app: APPS[3], sharePackages: { except: ['lib2p'] } }, /did you mean "libp2p"/],
  [{ external: { command: ['node'] }, sharePackages: true }, /which only an app takes/],
])('a wrong option is refused: %#', async (group, message) => {
  const scenario = defineScenario({
    name: 'wrong',
    nodes: { app: { count: 1, ...group } },
    until: '1s',
  })
  await expect(runScenario(scenario, { runtime: 'sim' })).rejects.toThrow(message)
})
