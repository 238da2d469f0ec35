import { setMaxListeners } from 'node:events'
import { serviceCapabilities, transportSymbol } from '@libp2p/interface'
import type { Connection, Listener, MultiaddrConnection, Transport } from '@libp2p/interface'
import { peerIdFromString } from '@libp2p/peer-id'
import type { Multiaddr } from '@multiformats/multiaddr'
import { asError } from '../../../base/errors.js'
import { DialError } from '../../../p2p/errors.js'
import { ConnectionRefusedError } from '../../../sim/net/tcp/socket.js'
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
  readonly simulated: boolean
}

/** It has the name of what an encrypter throws when another peer answers than was dialled. */
class UnexpectedPeerError extends DialError {}

type DialOptions = Parameters<Transport['dial']>[1]

const isMajor3 = (registrar: object): boolean => 'getMiddleware' in registrar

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
    if (roster.from(address.toString())) {
      throw new ConnectionRefusedError(`nothing listens at ${address.toString()}, which only dials`)
    }
    const peer = roster.at(address.toString()) ?? spawned.at(address.toString())
    if (!peer) throw confinement.refuseDial(address.toString())
    const socket = await sockets.connect(peer.name, options.signal)
    const plain = this.#plainPeer(peer.name)
    const remote = plain ? this.#multiaddr(plain.address) : address
    const connection = this.#wrap(socket, remote, 'outbound')
    try {
      if (!plain) return await options.upgrader.upgradeOutbound(connection, options)
      if (![plain.address, plain.listenAddress].includes(address.toString())) {
        throw new UnexpectedPeerError(`${address.toString()} is answered by ${plain.peerId}`)
      }
      const skipping = await this.#skipEncryption(plain, connection, 'Outbound')
      return await options.upgrader.upgradeOutbound(connection, { ...options, ...skipping })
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
    const plain = this.#plainPeer(socket.peer)
    const { sourceAddress } = roster.get(socket.peer)
    const address = this.#multiaddr(plain ? `${sourceAddress}/p2p/${plain.peerId}` : sourceAddress)
    const connection = this.#wrap(socket, address, 'inbound')
    const upgrade = (skipping?: object): Promise<void> =>
      this.#components.upgrader.upgradeInbound(connection, { signal: closing, ...skipping })
    const upgraded = plain
      ? this.#skipEncryption(plain, connection, 'Inbound').then(upgrade)
      : upgrade()
    upgraded.catch((error: unknown) => connection.abort(asError(error)))
  }

  /** The peer, if both it and this node leave out encryption. */
  #plainPeer(name: string): RosterEntry | undefined {
    const { roster, self, simulated } = this.#init
    const peer = simulated && self.instance.skipEncryption ? roster.find(name) : undefined
    return peer?.instance.skipEncryption ? peer : undefined
  }

  /** The upgrader's options for a plain connection. libp2p 2 takes the peer id from its address. */
  async #skipEncryption(
    { peerId }: RosterEntry,
    connection: MultiaddrConnection,
    direction: 'Inbound' | 'Outbound',
  ): Promise<object> {
    const { upgrader, registrar } = this.#components
    const remotePeer = peerIdFromString(peerId)
    // libp2p 2 would skip this question to the application's gater as well.
    if (!isMajor3(registrar)) {
      const gate = `deny${direction}EncryptedConnection`
      await upgrader.shouldBlockConnection(gate, remotePeer, connection)
    }
    return { skipEncryption: true, remotePeer }
  }

  #wrap(
    socket: FaultySocket,
    remoteAddr: Multiaddr,
    direction: 'inbound' | 'outbound',
  ): MultiaddrConnection {
    const { logger, registrar } = this.#components
    const connect = isMajor3(registrar) ? connectionV3 : connectionV2
    return connect(socket, { remoteAddr, direction, log: logger.forComponent('turncoat:tcp') })
  }
}
