import { SimulatedTcp } from '../../../sim/net/tcp/simulated-tcp.js'
import type { Accept, Socket, TcpHost } from '../../../sim/net/tcp/socket.js'
import { Uplink, Wire } from '../../../sim/net/wire.js'
import type { HostedEnvironment } from '../../kind.js'
import { linkTimingOf } from '../../timing.js'
import { rosterOf } from '../roster.js'
import { pacedSocket, realTimeline } from './paced-socket.js'
import { openRealTcp } from './real-tcp.js'

export interface TcpInit {
  readonly environment: HostedEnvironment
  readonly accept: Accept
  /** On real sockets, where an instance listens. */
  readonly addressOf: (instance: string) => string | undefined
}

/** On real sockets, it has the multiaddr that it listens on. */
export type Tcp = TcpHost & { readonly address?: string }

const networks = new WeakMap<object, SimulatedTcp>()

/** Real links are slowed only by the settings that the scenario gives. */
async function openPaced({ environment, accept, addressOf }: TcpInit): Promise<Tcp> {
  const { plan, instance, clock, random, realOwner: owner } = environment.incarnation
  const timing = linkTimingOf({ linkLatency: 0, linkJitter: 0, ...instance.settings })
  const uplink = new Uplink(realTimeline(clock), timing, random.fork('tcp'))
  const slowed = timing.latencyMs + timing.jitterMs > 0 || timing.bytesPerSecond < Infinity
  const pace = (socket: Socket): Socket =>
    slowed ? pacedSocket(socket, new Wire(uplink, owner)) : socket
  const tcp = await openRealTcp({
    self: instance.name,
    instances: rosterOf(plan).instances,
    listen: environment.listen ?? '/ip4/127.0.0.1/tcp/0',
    accept: (socket, from) => accept(pace(socket), from),
    deliver: (callback) => owner.deliver(callback),
    addressOf,
  })
  return { ...tcp, connect: (to, signal) => tcp.connect(to, signal).then(pace) }
}

/** Opens the TCP stack of one incarnation: simulated under virtual time, and otherwise real. */
export async function openTcp(init: TcpInit): Promise<Tcp> {
  const { environment, accept } = init
  const { simulation, incarnation } = environment
  if (!simulation) return openPaced(init)
  const { name, settings } = incarnation.instance
  const network = networks.get(simulation) ?? new SimulatedTcp(simulation.queue)
  networks.set(simulation, network)
  const timing = linkTimingOf(settings)
  const random = incarnation.random.fork('tcp')
  return network.host({ instance: name, owner: incarnation.owner, timing, random, accept })
}
