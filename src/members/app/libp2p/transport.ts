import { setMaxListeners } from 'node:events'
import { serviceCapabilities, transportSymbol } from '@libp2p/interface'
import type { Connection, Listener, MultiaddrConnection, Transport } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'
import { asError } from '../../../base/errors.js'
import type { FaultySocket } from '../net/faulty-socket.js'
import type { Sockets } from '../net/sockets.js'
import type { Roster, RosterEntry } from '../roster.js'
import type { SpawnedPeers } from '../spawned-peers.js'
import type { Components } from './components.js'
import type { Confinement } from './confinement.js'
import { connectionV2 } from './connection-v2.js'
import { connectionV3 } from './connection-v3.js'

export interface TransportInit {
  readonly self: RosterEntry
  readonly roster: Roster
  readonly spawned: SpawnedPeers
  readonly sockets: Sockets
  readonly confinement: Confinement
}

type DialOptions = Parameters<Transport['dial']>[1]

/** Turncoat's transport in one libp2p node of the application's, of major 2 or 3. */
export class AppTransport implements Transport {
  readonly [Symbol.toStringTag] = 'turncoat'
  readonly [transportSymbol] = true
  readonly [serviceCapabilities] = ['@libp2p/transport']
  readonly #components: Components
  readonly #init: TransportInit

  constructor(components: Components, init: TransportInit) {
    this.#components = components
    this.#init = init
  }

  /** libp2p calls this when every service exists, and none has started. */
  beforeStart(): void {
    this.#init.confinement.inspect(this.#components, this)
  }

  // libp2p calls `beforeStart` only on a component that has these two.
  start(): void {}

  stop(): void {}

  /** Takes outside addresses too, so that an attempt to leave the test is seen. */
  dialFilter(addresses: Multiaddr[]): Multiaddr[] {
    return addresses.filter((address) => !this.#init.roster.isRelayed(address.toString()))
  }

  listenFilter(addresses: Multiaddr[]): Multiaddr[] {
    return addresses.filter((address) => address.toString() === this.#init.self.listenAddress)
  }

  async dial(address: Multiaddr, options: DialOptions): Promise<Connection> {
    const { roster, spawned, sockets, confinement } = this.#init
    const peer = roster.at(address.toString()) ?? spawned.at(address.toString())
    if (!peer) throw confinement.refuseDial(address.toString())
    const socket = await sockets.connect(peer.name, options.signal)
    const connection = this.#wrap(socket, address, 'outbound')
    try {
      return await options.upgrader.upgradeOutbound(connection, options)
    } catch (error) {
      connection.abort(asError(error))
      throw error
    }
  }

  createListener(): Listener {
    const { sockets } = this.#init
    const events = new EventTarget()
    const closing = new AbortController()
    setMaxListeners(Infinity, closing.signal)
    let addresses: Multiaddr[] = []
    return Object.assign(events, {
      listen: (address: Multiaddr) => {
        addresses = [address]
        sockets.listen((socket) => this.#accept(socket, closing.signal))
        events.dispatchEvent(new Event('listening'))
        return Promise.resolve()
      },
      close: () => {
        addresses = []
        sockets.listen(undefined)
        closing.abort()
        events.dispatchEvent(new Event('close'))
        return Promise.resolve()
      },
      getAddrs: () => addresses,
      updateAnnounceAddrs: () => undefined,
    }) as unknown as Listener
  }

  /** Has libp2p dial an address; with `force`, even if it is connected to that peer id. */
  async connect(address: string, force: boolean): Promise<void> {
    await this.#components.connectionManager.openConnection(this.#multiaddr(address), { force })
  }

  /** A multiaddr of the application's own class, whose methods differ between the majors. */
  #multiaddr(text: string): Multiaddr {
    const [sample] = this.#components.addressManager.getListenAddrs()
    return new (sample?.constructor as new (text: string) => Multiaddr)(text)
  }

  #accept(socket: FaultySocket, closing: AbortSignal): void {
    const { roster } = this.#init
    const address = this.#multiaddr(roster.get(socket.peer).listenAddress)
    const connection = this.#wrap(socket, address, 'inbound')
    this.#components.upgrader
      .upgradeInbound(connection, { signal: closing })
      .catch((error: unknown) => connection.abort(asError(error)))
  }

  #wrap(
    socket: FaultySocket,
    remoteAddr: Multiaddr,
    direction: 'inbound' | 'outbound',
  ): MultiaddrConnection {
    const { logger, registrar } = this.#components
    const connect = 'getMiddleware' in registrar ? connectionV3 : connectionV2
    return connect(socket, { remoteAddr, direction, log: logger.forComponent('turncoat:tcp') })
  }
}
