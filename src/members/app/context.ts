import type { Libp2pOptions } from 'libp2p'

/** A member of the scenario, as an application sees it. */
export interface AppPeer {
  /** Its name in the scenario, such as `peer-0`. */
  readonly name: string
  /** Its libp2p peer id. Twins share one. */
  readonly peerId: string
  /** The multiaddr at which members dial it, ending in its peer id. Restarts do not change it. */
  readonly address: string
}

/** The options of `createLibp2p` that decide a node's identity, and what it can reach. */
export type AppLibp2pOptions = Required<
  Pick<
    Libp2pOptions,
    'privateKey' | 'addresses' | 'transports' | 'datastore' | 'peerDiscovery' | 'dns'
  >
>

/**
 * What the default export of an application's module is called with. It returns the functions that
 * `net.call` can call, and `stop` for the end of the run.
 *
 * @example
 * ```ts
 * import { noise } from '@chainsafe/libp2p-noise'
 * import { yamux } from '@chainsafe/libp2p-yamux'
 * import { createLibp2p } from 'libp2p'
 * import type { AppContext } from 'turncoat'
 *
 * export default async function start({ libp2p }: AppContext) {
 *   const config = { connectionEncrypters: [noise()], streamMuxers: [yamux()] }
 *   const node = await createLibp2p({ ...config, ...libp2p })
 *   return { peers: () => node.getPeers().length, stop: () => node.stop() }
 * }
 * ```
 */
export interface AppContext<
  Params = Readonly<Record<string, unknown>>,
  Options = AppLibp2pOptions,
> {
  /** Spread these into `createLibp2p`, after the application's own options. */
  readonly libp2p: Options
  readonly self: AppPeer
  /** The other applications but this member's twin, then any programs that speak libp2p. */
  readonly peers: readonly AppPeer[]
  /** The scenario's parameters. */
  readonly params: Params
  /** A folder of this node's own, which survives its crashes. */
  readonly dataDir: string
  /** Records something for the scenario's checks and conditions. */
  readonly observe: (label: string, data?: unknown) => void
}
