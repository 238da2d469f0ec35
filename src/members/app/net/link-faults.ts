import type { EventSink } from '../../../codec/event.js'
import type { Clock } from '../../../engine/clock.js'
import type { Random } from '../../../engine/random.js'
import type { NodeRules } from '../../../faults/node-rules.js'

export interface LinkFaultsInit {
  readonly self: string
  readonly rules: NodeRules
  /** Whether the kernel slows the links with a peer, as it does for a program. */
  readonly isSlowedByKernel: (peer: string) => boolean
  readonly clock: Clock
  readonly random: Random
  readonly emit: EventSink
}

type Fault = ReturnType<NodeRules['faultsOn']>[number]

/** The faults that are on between this node and one peer. */
interface Link {
  readonly inbound: readonly Fault[]
  readonly outbound: readonly Fault[]
}

/** Linux's shortest wait before it resends a segment. It doubles with each further loss. */
const RESEND_MS = 200
const RESEND_MS_MAX = 120_000

function isCut({ action, percent }: Fault): boolean {
  return action === 'partition' || action === 'hold' || (action === 'loss' && percent === 100)
}

/**
 * What the rules do to one node's TCP connections. TCP resends what is lost, so a partition stalls
 * the bytes and a lossy link delays them. The receiver applies the faults: on real sockets, a sender
 * could not hold back the close that its kernel sends when it is killed.
 */
export class LinkFaults {
  readonly #init: LinkFaultsInit
  readonly #links = new Map<string, Link>()
  /** When each throttled link is free again, by rule and peer. */
  readonly #freeAtMs = new Map<string, number>()
  readonly #listeners = new Set<() => void>()
  #unpowered: readonly string[] = []

  constructor(init: LinkFaultsInit) {
    this.#init = init
    init.rules.onChange(() => this.#changed())
  }

  /**
   * Names the peers that have lost power. On real sockets their kernels close their connections all
   * the same, and that news must wait until they are back.
   */
  setUnpowered(peers: readonly string[]): void {
    this.#unpowered = peers
    this.#changed()
  }

  /** Calls back when a fault begins or ends. Returns the function that ends that. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** How many faults are on between this node and the peer. */
  countOn(peer: string): number {
    const { inbound, outbound } = this.#link(peer)
    return inbound.length + outbound.length
  }

  /** Whether nothing arrives from the peer. */
  isCutFrom(peer: string): boolean {
    return this.#unpowered.includes(peer) || this.#link(peer).inbound.some(isCut)
  }

  /** Whether a handshake with the peer would get no answer. */
  isCut(peer: string): boolean {
    return this.isCutFrom(peer) || this.#link(peer).outbound.some(isCut)
  }

  /** Whether rules stop a dial that is due now. If so, they have fired. */
  stopsDial(peer: string): boolean {
    const { inbound, outbound } = this.#link(peer)
    const cuts = new Map([...inbound, ...outbound].filter(isCut).map((cut) => [cut.rule, cut]))
    for (const cut of cuts.values()) this.#hit(cut, peer)
    return cuts.size > 0
  }

  /** How long a chunk from the peer is delayed, apart from any cut. The rules that act have fired. */
  delayMs(peer: string, sizeBytes: number): number {
    let totalMs = 0
    for (const fault of this.#link(peer).inbound) {
      if (isCut(fault)) this.#hit(fault, peer)
      else if (!this.#init.isSlowedByKernel(peer) && this.#strikes(fault)) {
        const delayMs = this.#delayOf(fault, peer, sizeBytes)
        this.#hit(fault, peer, delayMs)
        totalMs += delayMs
      }
    }
    return totalMs
  }

  #changed(): void {
    this.#links.clear()
    for (const listener of [...this.#listeners]) listener()
  }

  #strikes({ percent }: Fault): boolean {
    return percent === 100 || 100 * this.#init.random.float() < percent
  }

  #delayOf(fault: Fault, peer: string, sizeBytes: number): number {
    const { clock, random } = this.#init
    if (fault.action === 'jitter') return random.float() * fault.ms
    if (fault.action === 'loss') {
      let waitMs = RESEND_MS
      while (waitMs < RESEND_MS_MAX && this.#strikes(fault)) waitMs += waitMs + RESEND_MS
      return waitMs
    }
    if (fault.action !== 'throttle') return fault.ms
    const key = `${peer} ${fault.rule}`
    const queuedMs = Math.max(0, (this.#freeAtMs.get(key) ?? 0) - clock.now())
    const delayMs = queuedMs + (1000 * sizeBytes) / fault.bytesPerSecond
    this.#freeAtMs.set(key, clock.now() + delayMs)
    return delayMs
  }

  #hit({ rule, action }: Fault, peer: string, delayMs?: number): void {
    this.#init.emit({ kind: 'fault', label: rule, peer, data: action, value: delayMs })
  }

  #link(peer: string): Link {
    const { self, rules } = this.#init
    let link = this.#links.get(peer)
    link ??= { inbound: rules.faultsOn(peer, self), outbound: rules.faultsOn(self, peer) }
    this.#links.set(peer, link)
    return link
  }
}
