import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import { createServer, type AddressInfo, type Socket } from 'node:net'
import { Server, ServerCredentials } from '@grpc/grpc-js'
import { toMs } from '../../base/duration.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { GOSSIP_BYTES_CEILING, NETWORK_DEFAULTS } from '../../network/options.js'
import { AttackerLinkError } from '../errors.js'
import { CorruptNetworkService } from '../gen/net/network.js'
import { AttackerLinkService } from '../gen/turncoat/attacker.js'
import { isLoopback } from '../loopback.js'
import type { Port, ServeOptions } from './port.js'
import { connectAttacker, processAttackerMessage } from './flow-service.js'
import { Gate } from './grpc-gate.js'
import { attack } from './link-service.js'
import { LINK_TIMEOUT_MS } from './link.js'

const CONNECTIONS_MAX = 64
const CALLS_MAX = 64
const FAREWELL_MS = 200
/** Room for a target list, and for a payload somewhat over the limit, to be refused in words. */
const SPARE_BYTES = 1024 * 1024

const undecoded = { requestDeserialize: (bytes: Buffer): Uint8Array => bytes }

async function resolveListen(
  self: string,
  { listen = '127.0.0.1:0', token }: ServeOptions,
): Promise<{ host: string; port: number }> {
  const [, name = '', digits] = /^\[?(.+?)\]?:(\d{1,5})$/.exec(listen) ?? []
  const port = Number(digits)
  if (!(port <= 65535)) throw new ConfigError(`${self}: "${listen}" is not a host:port`)
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new ConfigError(`${self}: a token is one or more ASCII characters, with no spaces`)
  }
  const { address } = await lookup(name).catch((cause: unknown) => {
    throw new AttackerLinkError(`${self} cannot listen on ${listen}: ${errorText(cause)}`)
  })
  if (token === undefined && !isLoopback(address)) {
    throw new ConfigError(`${self}: an attacker port on ${listen} is off loopback; give it a token`)
  }
  return { host: address, port }
}

function createGrpcServer(port: Port, options: ServeOptions): Server {
  const timeoutMs = toMs(options.timeout ?? LINK_TIMEOUT_MS)
  const unicastBytes = port.init.options?.maxUnicastBytes ?? NETWORK_DEFAULTS.maxUnicastBytes
  const maxBatchBytes = Math.max(unicastBytes, GOSSIP_BYTES_CEILING) + SPARE_BYTES
  const gate = new Gate(port, options.token)
  const server = new Server({
    'grpc.max_receive_message_length': maxBatchBytes,
    'grpc.max_concurrent_streams': CALLS_MAX,
    'grpc.keepalive_time_ms': timeoutMs / 3,
    'grpc.keepalive_timeout_ms': timeoutMs,
    'grpc.enable_channelz': 0,
  })
  const flow = CorruptNetworkService
  server.addService(
    { ...flow, processAttackerMessage: { ...flow.processAttackerMessage, ...undecoded } },
    {
      connectAttacker: connectAttacker.bind(undefined, gate),
      processAttackerMessage: processAttackerMessage.bind(undefined, gate),
    },
  )
  server.addService(
    { attack: { ...AttackerLinkService.attack, ...undecoded } },
    { attack: (call: Parameters<typeof attack>[1]) => attack(gate, call, maxBatchBytes) },
  )
  return server
}

/** Serves both attacker services on one port. */
export async function serve(
  port: Port,
  options: ServeOptions,
): Promise<{ address: string; stop(): Promise<void> }> {
  const { self } = port.init
  const where = await resolveListen(self, options)
  const grpc = createGrpcServer(port, options)
  const injector = grpc.createConnectionInjector(ServerCredentials.createInsecure())

  // With the sockets in our own hands, stopping never waits for a peer that is paused or dead.
  const sockets = new Set<Socket>()
  const listener = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)))
    injector.injectConnection(socket)
  })
  listener.maxConnections = CONNECTIONS_MAX
  const shutDown = (): void => {
    grpc.forceShutdown()
    for (const socket of sockets) socket.destroy()
  }

  try {
    await once(listener.listen(where), 'listening')
  } catch (cause) {
    shutDown()
    const inUse = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
    const why = inUse ? 'the port is in use' : errorText(cause)
    const text = `${self} cannot listen for an attacker on ${where.host}:${where.port}: ${why}`
    throw new AttackerLinkError(text, { cause })
  }
  const bound = listener.address() as AddressInfo
  return {
    address: `${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`,
    async stop() {
      const closed = new Promise((resolve) => listener.close(resolve))
      // An attacker that is awake hears how its call ended, and hangs up.
      const timer = setTimeout(shutDown, FAREWELL_MS)
      await closed
      clearTimeout(timer)
      shutDown()
    },
  }
}
