import { errorText } from '../../base/errors.js'
import type { Topology } from '../../p2p/options.js'
import { neighboursOf, type Neighbours } from '../../p2p/peers/topology.js'
import { ConnectionRefusedError } from '../../sim/net/tcp/socket.js'
import type { Incarnation } from '../incarnation.js'
import type { LinkFaults } from './net/link-faults.js'
import type { Roster } from './roster.js'
import type { SpawnedPeers } from './spawned-peers.js'

export interface DialerInit {
  readonly incarnation: Incarnation
  readonly roster: Roster
  readonly spawned: SpawnedPeers
  readonly faults: LinkFaults
  readonly isConnected: (peer: string) => boolean
  readonly dial: (peer: string) => Promise<unknown>
}

const RETRY_MS = 250
/** How long a peer is tried. libp2p can take 15 s to give up a connection that a fault has hurt. */
const TRYING_MS = 20_000
/** The start waits for the first dials only while one of them ends this often. */
const PROGRESS_MS = 5000
const TICK_MS = 1000

/** In a scenario with engines, a topology can name nodes that an application cannot dial. */
function among(topology: Topology, instances: readonly string[], all: readonly string[]): Topology {
  if (instances.length === all.length || typeof topology === 'string') return topology
  const keep = (names: Iterable<string>): string[] =>
    [...names].filter((name) => instances.includes(name))
  if (typeof topology === 'function') return (from) => keep(topology(from, all))
  if (topology.kind === 'dials') return (from) => keep(topology.dials[from] ?? [])
  return topology.kind === 'star' ? () => keep([topology.hub]) : topology
}

/**
 * Dials the scenario's topology: at the start, after a restart, and after a fault has ended.
 * At all other times, connections are the application's own business.
 */
export class Dialer {
  readonly #init: DialerInit
  #topology: Topology
  #neighbours: Neighbours = new Map()
  #started = false
  /** The peers that are being tried, and until when. */
  readonly #trying = new Map<string, { untilMs: number; watchUntilMs: number }>()
  readonly #faultCounts = new Map<string, number>()

  constructor(init: DialerInit) {
    this.#init = init
    this.#topology = init.incarnation.instance.settings.topology ?? 'full-mesh'
  }

  /** Resolves once the dials have succeeded, or are getting nowhere. */
  async start(): Promise<void> {
    const { incarnation, faults } = this.#init
    const { instance, number } = incarnation
    this.#started = true
    this.#neighbours = this.#findNeighbours()
    if (instance.redial !== false) {
      this.#noteRepairs()
      faults.onChange(() => this.#noteRepairs())
      this.#watchForPauses()
    } else if (number > 0) return
    // The peers that dial a restarted node do not know that it is back.
    await this.#dialAll(number > 0)
  }

  async setTopology(topology: Topology): Promise<void> {
    this.#topology = topology
    if (!this.#started) return
    this.#neighbours = this.#findNeighbours()
    await this.#dialAll(false)
  }

  /** Connects again to a peer that is back, if it is a neighbour. */
  redial(peer: string): void {
    if (this.#init.incarnation.instance.redial !== false) void this.#connect(peer, 0)
  }

  stop(): void {
    this.#neighbours = new Map()
  }

  #findNeighbours(): Neighbours {
    const { roster, spawned, incarnation } = this.#init
    const { plan, instance } = incarnation
    const others = spawned.all.map(({ name }) => name)
    // Given the roster itself, the nodes of a simulation share one graph.
    const nodes = others.length === 0 ? roster : { instances: [...roster.instances, ...others] }
    const topology = among(this.#topology, nodes.instances, plan.vocabulary.nodes)
    const all = [...neighboursOf(instance.name, topology, nodes, plan.network.id)]
    return new Map(
      all
        .filter(([peer]) => roster.find(peer)?.instance.member !== instance.member)
        .map(([peer, outbound]) => [peer, outbound || others.includes(peer)]),
    )
  }

  async #dialAll(inboundToo: boolean): Promise<void> {
    const { clock } = this.#init.incarnation
    const peers = [...this.#neighbours].filter(([, outbound]) => outbound || inboundToo)
    const dials = new Set(peers.map(([peer]) => this.#connect(peer, 0)))
    for (const dial of dials) void dial.then(() => dials.delete(dial))
    for (let before = Infinity; dials.size > 0 && dials.size < before;) {
      before = dials.size
      await Promise.race([Promise.all(dials), clock.sleep(PROGRESS_MS)])
    }
  }

  #noteRepairs(): void {
    const { faults } = this.#init
    for (const [peer, outbound] of this.#neighbours) {
      const count = faults.countOn(peer)
      const repaired = count < (this.#faultCounts.get(peer) ?? 0)
      this.#faultCounts.set(peer, count)
      if (repaired && outbound) void this.#connect(peer, TRYING_MS)
    }
  }

  /** A paused process is not told that it was. It can only see that time has jumped. */
  #watchForPauses(): void {
    const { clock } = this.#init.incarnation
    let lastMs = clock.now()
    clock.every(TICK_MS, () => {
      const paused = clock.now() - lastMs > 3 * TICK_MS
      lastMs = clock.now()
      if (paused) for (const peer of this.#neighbours.keys()) void this.#connect(peer, TRYING_MS)
    })
  }

  /** Connects to a peer, and again if the connection is lost within `watchMs`. It never rejects. */
  async #connect(peer: string, watchMs: number): Promise<void> {
    const { incarnation, faults, isConnected, dial } = this.#init
    const { clock, emit } = incarnation
    const busy = this.#trying.has(peer)
    this.#trying.set(peer, {
      untilMs: clock.now() + TRYING_MS,
      watchUntilMs: clock.now() + watchMs,
    })
    if (busy) return
    for (let waitMs = RETRY_MS; this.#neighbours.has(peer);) {
      let failure: unknown
      if (!isConnected(peer)) {
        if (faults.stopsDial(peer)) break
        await dial(peer).catch((error: unknown) => (failure = error))
      }
      // A peer that is down dials this node when it is back.
      if (failure instanceof ConnectionRefusedError) break
      if (failure !== undefined) {
        emit({ kind: 'drop', label: 'dial-failed', peer, data: errorText(failure) })
        waitMs *= 2
      }
      const { untilMs = 0, watchUntilMs = 0 } = this.#trying.get(peer) ?? {}
      if (clock.now() >= (isConnected(peer) ? watchUntilMs : untilMs)) break
      await clock.sleep(waitMs)
    }
    this.#trying.delete(peer)
  }
}
