import '../../src/p2p/polyfill.js'
import { onTestFinished } from 'vitest'
import { startAttack } from '../../src/attacker/attack-session.js'
import { defineMessages } from '../../src/codec/codec.js'
import { CorruptApplication } from '../../src/corrupt/streams/corrupt-application.js'
import { realScheduler, ScopedClock } from '../../src/engine/clock.js'
import { deriveKeyPair } from '../../src/engine/keys.js'
import { Members } from '../../src/engine/members.js'
import { createRandom } from '../../src/engine/random.js'
import { StreamTap } from '../../src/p2p/tap/stream-tap.js'

const modules = async (...names) => Object.assign({}, ...(await Promise.all(names)))

/** Each major's packages, and how it writes to a stream. Both read with `for await`. */
export const MAJORS = {
  2: {
    load: () =>
      modules(
        import('libp2p-2'),
        import('libp2p-2-tcp'),
        import('libp2p-2-yamux'),
        import('libp2p-2-plaintext'),
        import('libp2p-2-identify'),
        import('@chainsafe/libp2p-gossipsub'),
      ),
    handler: (serve) => (data) => serve(data.stream),
    source: (stream) => stream.source,
    writeAll: (stream, chunks) => stream.sink(chunks),
  },
  3: {
    load: () =>
      modules(
        import('libp2p'),
        import('@libp2p/tcp'),
        import('@chainsafe/libp2p-yamux'),
        import('@libp2p/plaintext'),
        import('@libp2p/identify'),
        import('@libp2p/gossipsub'),
      ),
    handler: (serve) => serve,
    source: (stream) => stream,
    async writeAll(stream, chunks) {
      for await (const chunk of chunks) stream.send(chunk)
      await stream.close()
    },
  },
}

/** Real libp2p nodes on loopback, each with a tap, and an attacker at the node named `liar`. */
export async function createAppRig({
  major,
  attacker,
  link,
  streams,
  gossip,
  names = ['liar', 'b'],
}) {
  const lib = await MAJORS[major].load()
  const members = new Members(
    names.map((name) => ({ name, role: 'peer', publicKey: deriveKeyPair(name).publicKey })),
  )
  const events = []
  const errors = []
  const nodes = {}
  const taps = {}
  const onError = (error) => void errors.push(error)
  const emitAt = (node) => (event) => void events.push({ node, ...event })
  const nameOf = (peerId) => names.find((name) => String(nodes[name]?.peerId) === peerId)
  const dial = (from, to) => nodes[from].dial(nodes[to].getMultiaddrs())
  for (const name of names) {
    const init = { nameOf, onError, emit: emitAt(name), protocols: streams }
    const tap = (taps[name] = new StreamTap({ ...init, corrupt: name === 'liar' }))
    const transport = (components) => (tap.install(components), lib.tcp()(components))
    nodes[name] = await lib.createLibp2p({
      addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
      transports: [transport],
      connectionEncrypters: [lib.plaintext()],
      streamMuxers: [lib.yamux()],
      services: { identify: lib.identify(), ...(gossip && { pubsub: lib.gossipsub() }) },
    })
  }
  const random = createRandom('apps')
  const liar = new CorruptApplication({
    network: { id: 'rig', test: true },
    self: 'liar',
    tap: taps.liar,
    emit: emitAt('liar'),
    dial: (peer) => dial('liar', peer),
    members,
    random,
  })
  if (link === 'grpc') await liar.serve()
  const clock = new ScopedClock(realScheduler(), onError)
  const session = await startAttack({
    protocol: { messages: defineMessages({}), channels: {} },
    endpoints: new Map([
      ['liar', link === 'grpc' ? { address: liar.serverAddress } : { direct: liar }],
    ]),
    emit: emitAt('attacker'),
    attacker: attacker ?? (() => {}),
    streams,
    members,
    clock,
    random,
    onError,
  })
  onTestFinished(async () => {
    await session.stop()
    await liar.stop()
    for (const tap of Object.values(taps)) tap.stop()
    const connections = Object.values(nodes).flatMap((node) => node.getConnections())
    await Promise.all(connections.map((connection) => connection.close().catch(() => {})))
    await Promise.all(Object.values(nodes).map((node) => node.stop()))
    clock.stop()
  })
  const at = (node, kind) => events.filter((event) => event.node === node && event.kind === kind)
  const actions = () => at('attacker', 'attack').map(({ data }) => data)
  return { nodes, taps, errors, session, attack: session.attack, dial, at, actions }
}
