import '../../../p2p/polyfill.js'
import { privateKeyFromRaw } from '@libp2p/crypto/keys'
import type { Storage } from '../../../engine/storage.js'
import type { AppLibp2pOptions } from '../context.js'
import type { Components } from './components.js'
import { StorageDatastore } from './datastore.js'
import { AppTransport, type TransportInit } from './transport.js'

export interface OptionsInit extends TransportInit {
  readonly storage: Storage
  /** Called for each libp2p node that is made with the options, before it starts. */
  readonly onNode: (components: Components, transport: AppTransport) => void
}

/** What an application spreads into `createLibp2p`. */
export function libp2pOptions(init: OptionsInit): AppLibp2pOptions {
  const { self, storage, confinement, onNode } = init
  const { keys, listenAddress } = self
  const transport = (given: object): AppTransport => {
    const components = given as Components
    const made = new AppTransport(components, init)
    onNode(components, made)
    return made
  }
  return {
    privateKey: privateKeyFromRaw(Uint8Array.of(...keys.privateKey, ...keys.publicKey)),
    // libp2p passes on no public address that it was not told to announce.
    addresses: { listen: [listenAddress], appendAnnounce: [listenAddress] },
    transports: [transport],
    datastore: new StorageDatastore(storage),
    peerDiscovery: [],
    dns: { query: (domain) => Promise.reject(confinement.refuseLookup(domain)) },
  }
}
