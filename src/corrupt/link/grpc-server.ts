import { lookup } from 'node:dns/promises'
import { toMs } from '../../base/duration.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { GrpcListener, type ListenAddress } from '../../base/grpc/listener.js'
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
): Promise<ListenAddress> {
  if (listen.startsWith('unix:')) return { path: listen.slice('unix:'.length) }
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

function createListener(port: Port, options: ServeOptions): GrpcListener {
  const timeoutMs = toMs(options.timeout ?? LINK_TIMEOUT_MS)
  const unicastBytes = port.init.options?.maxUnicastBytes ?? NETWORK_DEFAULTS.maxUnicastBytes
  const maxBatchBytes = Math.max(unicastBytes, GOSSIP_BYTES_CEILING) + SPARE_BYTES
  const gate = new Gate(port, options.token)
  const settings = {
    'grpc.max_receive_message_length': maxBatchBytes,
    'grpc.max_concurrent_streams': CALLS_MAX,
    'grpc.keepalive_time_ms': timeoutMs / 3,
    'grpc.keepalive_timeout_ms': timeoutMs,
  }
  const listener = new GrpcListener(settings, CONNECTIONS_MAX)
  const flow = CorruptNetworkService
  listener.grpc.addService(
    { ...flow, processAttackerMessage: { ...flow.processAttackerMessage, ...undecoded } },
    {
      connectAttacker: connectAttacker.bind(undefined, gate),
      processAttackerMessage: processAttackerMessage.bind(undefined, gate),
    },
  )
  listener.grpc.addService(
    { attack: { ...AttackerLinkService.attack, ...undecoded } },
    { attack: (call: Parameters<typeof attack>[1]) => attack(gate, call, maxBatchBytes) },
  )
  return listener
}

/** Serves both attacker services on one port. */
export async function serve(
  port: Port,
  options: ServeOptions,
): Promise<{ address: string; stop(): Promise<void> }> {
  const { self } = port.init
  const where = await resolveListen(self, options)
  const listener = createListener(port, options)
  await listener.listen(where, (text, cause) => {
    return new AttackerLinkError(`${self} cannot listen for an attacker ${text}`, { cause })
  })
  return { address: listener.address, stop: () => listener.close(FAREWELL_MS) }
}
