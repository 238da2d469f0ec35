import type { ComponentLogger, MultiaddrConnection, PeerId } from '@libp2p/interface'
import type { Transport, Upgrader } from '@libp2p/interface'
import type { Multiaddr } from '@multiformats/multiaddr'

/** What is used of the components that libp2p 2 or 3 hands to a transport. */
export interface Components {
  readonly peerId: { toString(): string }
  readonly logger: ComponentLogger
  readonly upgrader: Omit<Upgrader, 'getConnectionEncrypters'> & {
    getConnectionEncrypters?(): ReadonlyMap<string, unknown>
    shouldBlockConnection(gate: string, peer: PeerId, on: MultiaddrConnection): Promise<void>
  }
  readonly registrar: object
  readonly addressManager: { getListenAddrs(): Multiaddr[] }
  readonly transportManager: { getTransports(): Transport[] }
  readonly connectionManager: {
    openConnection(address: Multiaddr, options: { force: boolean }): Promise<unknown>
  }
  /** Every component by name, the application's services among them. */
  readonly components: Readonly<Record<string, unknown>>
}
