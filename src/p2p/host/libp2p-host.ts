import '../polyfill.js'
import { noise } from '@chainsafe/libp2p-noise'
import { privateKeyFromRaw } from '@libp2p/crypto/keys'
import { identify } from '@libp2p/identify'
import type { Connection, PeerId } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { multiaddr, type Multiaddr } from '@multiformats/multiaddr'
import { createLibp2p, type Libp2p, type Libp2pOptions } from 'libp2p'
import { concat } from 'uint8arrays/concat'
import { errorText } from '../../base/errors.js'
import { createKeyPair } from '../../engine/keys.js'
import { DialError, ListenError } from '../errors.js'
import type { Host, HostConnection, HostInit } from './host.js'
import { Libp2pStream } from './libp2p-stream.js'
import { noiseCrypto } from './noise-crypto.js'
import type { DnsResolver } from '../options.js'
import { resolveSettings } from '../settings.js'

// libp2p takes many nodes on one address for one abusive host. The gater admits only members.
const CONNECTIONS_MAX = 4096
const STREAMS_PER_PROTOCOL = 16

/**
 * A second after a listener opens or closes, libp2p notes its own addresses in its peer store. It
 * never cancels that timer, which would keep the process alive, and nothing here reads the note.
 */
function withoutAddressTimer({ addressManager }: { addressManager: object }): void {
  Object.assign(addressManager, { _updatePeerStoreAddresses: () => undefined })
}

async function configure({
  privateKey,
  listen,
  options,
  listener,
}: HostInit): Promise<Libp2pOptions> {
  const { muxer, dialTimeoutMs } = resolveSettings(options)
  const deny = async (peerId: PeerId): Promise<boolean> => !(await listener.admits(String(peerId)))
  return {
    start: false,
    privateKey: privateKeyFromRaw(concat([privateKey, createKeyPair(privateKey).publicKey])),
    addresses: { listen: [listen] },
    // A quiet link is no dead link, and mplex has no keep-alive of its own.
    transports: [tcp({ inboundSocketInactivityTimeout: 0, outboundSocketInactivityTimeout: 0 })],
    connectionEncrypters: [noise({ crypto: noiseCrypto })],
    streamMuxers: [
      muxer === 'yamux'
        ? (await import('@chainsafe/libp2p-yamux')).yamux()
        : // mplex counts each message still on its way to a reset stream against this threshold.
          // eslint-disable-next-line @typescript-eslint/no-deprecated -- users still run it
          (await import('@libp2p/mplex')).mplex({ disconnectThreshold: 10_000 }),
    ],
    // Go peers wait for an answer to identify before they gossip. This node needs none itself.
    services: { identify: identify({ runOnConnectionOpen: false }), withoutAddressTimer },
    connectionGater: {
      denyInboundEncryptedConnection: deny,
      denyOutboundEncryptedConnection: deny,
    },
    // Its pings would end the connections of a node that a scenario has paused.
    connectionMonitor: { enabled: false },
    connectionManager: {
      maxConnections: CONNECTIONS_MAX,
      inboundConnectionThreshold: CONNECTIONS_MAX,
      maxIncomingPendingConnections: CONNECTIONS_MAX,
      dialTimeout: dialTimeoutMs,
      addressDialTimeout: dialTimeoutMs,
      inboundUpgradeTimeout: dialTimeoutMs,
      inboundStreamProtocolNegotiationTimeout: dialTimeoutMs,
      outboundStreamProtocolNegotiationTimeout: dialTimeoutMs,
    },
  }
}

/**
 * Both muxers announce a new stream in a microtask, which throws out of everyone's reach if the
 * connection has been aborted meanwhile. So an abort always waits for the next turn.
 */
async function abortSoon(connections: () => Connection[]): Promise<void> {
  await new Promise((resolve) => setImmediate(resolve))
  for (const connection of connections()) connection.abort(new Error('the connection was closed'))
}

function wrap(connection: Connection): HostConnection {
  const [first] = connection.remoteAddr.getComponents()
  let closed = false
  return {
    peerId: connection.remotePeer.toString(),
    direction: connection.direction,
    ip: first?.name.startsWith('ip') ? first.value : undefined,
    muxer: connection.multiplexer,
    async openStream(protocols) {
      if (closed) throw new DialError('the connection was closed')
      return new Libp2pStream(await connection.newStream([...protocols]))
    },
    close() {
      closed = true
      void abortSoon(() => [connection])
    },
  }
}

async function resolve(address: string, peerId: string, dns?: DnsResolver): Promise<Multiaddr[]> {
  const target = `${address.replace(/\/p2p\/[^/]+$/, '')}/p2p/${peerId}`
  const [, hostname, rest = ''] = /^\/dns[46]?\/([^/]+)(.*)$/.exec(target) ?? []
  if (!dns || hostname === undefined) return [multiaddr(target)]
  const ips = await dns(hostname)
  if (ips.length === 0) throw new DialError(`the name ${hostname} has no address`)
  return ips.map((ip) => multiaddr(`/ip${ip.includes(':') ? 6 : 4}/${ip}${rest}`))
}

async function start(init: HostInit, prepare: (node: Libp2p) => Promise<void>): Promise<Libp2p> {
  const options = await configure(init)
  try {
    const node = await createLibp2p(options)
    await prepare(node)
    await node.start()
    return node
  } catch (cause) {
    const text = errorText(cause)
    const reason = text.includes('EADDRINUSE')
      ? 'the port is in use'
      : (/\bE[A-Z]{4,}\b.*/.exec(text)?.[0] ?? text.split('\n')[0] ?? '')
    throw new ListenError(`${init.instance} cannot listen on ${init.listen}: ${reason}`, { cause })
  }
}

/** The real transport: TCP, Noise, and one muxer. It has no discovery and maps no ports. */
export async function createLibp2pHost(init: HostInit): Promise<Host> {
  const { listener, listen, options } = init
  const known = new WeakMap<Connection, HostConnection>()
  const announce = (connection: Connection): HostConnection | undefined => {
    if (known.has(connection) || connection.status !== 'open') return known.get(connection)
    const wrapped = wrap(connection)
    known.set(connection, wrapped)
    connection.addEventListener('close', () => listener.disconnected(wrapped), { once: true })
    listener.connected(wrapped)
    return wrapped
  }
  const node = await start(init, async (created) => {
    created.addEventListener('connection:open', ({ detail }) => void announce(detail))
    await created.handle(
      [...init.protocols],
      (stream, connection) => {
        const wrapped = announce(connection)
        if (wrapped) listener.stream(wrapped, new Libp2pStream(stream))
      },
      { maxInboundStreams: STREAMS_PER_PROTOCOL, maxOutboundStreams: STREAMS_PER_PROTOCOL },
    )
  })
  const port = /\/tcp\/\d+/.exec(String(node.getMultiaddrs()[0]))?.[0]

  return {
    address: port === undefined ? listen : listen.replace(/\/tcp\/\d+/, port),
    async dial(peerId, address) {
      const targets = await resolve(address, peerId, options.dnsResolver)
      announce(await node.dial(targets, { force: true }))
    },
    defer: (callback) => void setImmediate(callback),
    async stop() {
      // A polite close would wait for peers that may be paused or gone.
      await abortSoon(() => node.getConnections())
      await node.stop()
    },
  }
}
