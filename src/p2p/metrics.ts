import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Counter, Gauge, Registry } from 'prom-client'
import { errorText } from '../base/errors.js'
import type { Context } from './context.js'
import { ListenError } from './errors.js'
import type { LibP2PNode } from './libp2p-node.js'

export interface MetricsServer {
  readonly url: string
  stop(): Promise<void>
}

type Readings = () => Record<string, number>

function createRegistry(context: Context, node: LibP2PNode): Registry {
  const registry = new Registry()
  const { traffic, self, emit } = context
  registry.setDefaultLabels({ node: self.instance })
  const metric = (name: string, help: string, label: string, read: Readings): void => {
    const Kind = name.endsWith('_total') ? Counter : Gauge
    const made: Pick<Counter, 'reset' | 'inc'> = new Kind({
      name: `turncoat_${name}`,
      help,
      labelNames: [label],
      registers: [registry],
      collect() {
        made.reset()
        for (const [key, value] of Object.entries(read())) made.inc({ [label]: key }, value)
      },
    })
  }
  const mapped = <T>(record: Record<string, T>, to: (value: T) => number): Record<string, number> =>
    Object.fromEntries(Object.entries(record).map(([key, value]) => [key, to(value)]))

  const events = { drop: {} as Record<string, number>, defence: {} as Record<string, number> }
  context.emit = (event) => {
    const { kind, label = '', value = 1 } = event
    if (kind === 'drop' || kind === 'defence') {
      events[kind][label] = (events[kind][label] ?? 0) + (kind === 'drop' ? value : 1)
    }
    emit(event)
  }

  metric('connections', 'Connected peers.', 'direction', () => {
    const all = node.connections()
    const inbound = all.filter(({ direction }) => direction === 'inbound').length
    return { inbound, outbound: all.length - inbound }
  })
  metric('mesh_peers', 'Peers in the mesh.', 'channel', () =>
    mapped(node.meshes(), (mesh) => mesh.length),
  )
  metric('peer_score', 'The gossipsub score.', 'peer', () =>
    mapped(node.scores(), ({ score }) => score),
  )
  metric('gossip_frames_total', 'Gossip frames.', 'direction', () => ({
    inbound: traffic.gossipFramesIn,
    outbound: traffic.gossipFramesOut,
  }))
  metric('gossip_bytes_total', 'Bytes of gossip frames.', 'direction', () => ({
    inbound: traffic.gossipBytesIn,
    outbound: traffic.gossipBytesOut,
  }))
  metric('messages_total', 'Received messages, by verdict.', 'verdict', () => {
    const { accept, reject, ignore, duplicate } = traffic
    return { accept, reject, ignore, duplicate }
  })
  metric('unicasts_total', 'Unicasts received, or acknowledged by a peer.', 'direction', () => ({
    inbound: traffic.unicastsIn,
    outbound: traffic.unicastsOut,
  }))
  metric('drops_total', 'What the node threw away.', 'reason', () => ({
    ...events.drop,
    'send-failed': traffic.sendFailures,
  }))
  metric('defences_total', 'How often a defence acted.', 'defence', () => events.defence)
  return registry
}

export async function serveMetrics(context: Context, node: LibP2PNode): Promise<MetricsServer> {
  const { metricsPort: port = 0, metricsHost: host = '127.0.0.1' } = context.options
  const registry = createRegistry(context, node)
  const server = createServer((request, response) => {
    if (request.url?.split('?')[0] !== '/metrics') {
      response.writeHead(404).end()
      return
    }
    registry.metrics().then(
      (text) => response.writeHead(200, { 'content-type': registry.contentType }).end(text),
      (error: unknown) => response.writeHead(500).end(errorText(error)),
    )
  })
  try {
    await once(server.listen(port, host), 'listening')
  } catch (cause) {
    const reason = errorText(cause).includes('EADDRINUSE') ? 'the port is in use' : errorText(cause)
    const text = `${context.self.instance} cannot serve metrics on ${host}:${port}: ${reason}`
    throw new ListenError(text, { cause })
  }
  const bound = (server.address() as AddressInfo).port
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${bound}/metrics`,
    async stop() {
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
}
