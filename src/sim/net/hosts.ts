import type { Random } from '../../engine/random.js'
import { DialError } from '../../p2p/errors.js'
import type { HostFactory } from '../../p2p/host/host.js'
import { resolveSettings } from '../../p2p/settings.js'
import type { Owner } from '../owner/owner.js'
import type { EventQueue } from '../time/event-queue.js'
import { SimulatedConnection, type Station } from './connection.js'
import { Uplink, type LinkTiming } from './wire.js'

function simulatedAddress(ip: string): string {
  return `/ip${ip.includes(':') ? 6 : 4}/${ip}/tcp/4001`
}

/** The hosts of one simulation: connections and streams with no sockets, encryption or muxer. */
export class SimulatedHosts {
  readonly #queue: EventQueue
  readonly #random: Random
  /** Those that are up, by peer id. */
  readonly #stations = new Map<string, Station>()

  constructor(queue: EventQueue, random: Random) {
    this.#queue = queue
    this.#random = random
  }

  /** Makes the host for one life of one node. */
  factory(owner: Owner, ip: string, timing: LinkTiming): HostFactory {
    const queue = this.#queue
    return ({ peerId, protocols, listener, options }) => {
      const { dialTimeoutMs } = resolveSettings(options)
      const uplink = new Uplink(queue, timing, this.#random)
      const connections = new Set<SimulatedConnection>()
      const station: Station = { peerId, protocols, listener, ip, owner, uplink, connections }
      this.#stations.set(peerId, station)
      return Promise.resolve({
        address: simulatedAddress(ip),
        dial: (target) => this.#dial(station, target, dialTimeoutMs),
        defer: (callback) => void queue.at(queue.nowMs, owner, callback),
        stop: () => {
          if (this.#stations.get(peerId) === station) this.#stations.delete(peerId)
          uplink.downAtMs = queue.nowMs
          // As after a killed process, whose kernel closes its sockets.
          for (const connection of connections) connection.close()
          return Promise.resolve()
        },
      })
    }
  }

  #dial(from: Station, peerId: string, timeoutMs: number): Promise<void> {
    const to = this.#stations.get(peerId)
    if (to) return SimulatedConnection.dial(from, to, timeoutMs)
    return new Promise((_, reject) => {
      const refuse = (): void => reject(new DialError('the connection was refused'))
      this.#queue.at(this.#queue.nowMs + 2 * from.uplink.delayMs(), from.owner, refuse)
    })
  }
}
