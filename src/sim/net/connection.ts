import { DialError } from '../../p2p/errors.js'
import type { HostConnection, HostInit, HostStream } from '../../p2p/host/host.js'
import type { Owner } from '../owner/owner.js'
import { SimulatedStream, type Carrier } from './stream.js'
import { Wire, type Uplink } from './wire.js'

/** One incarnation of a node, as its connections see it. */
export interface Station extends Pick<HostInit, 'peerId' | 'protocols' | 'listener'> {
  readonly ip: string
  readonly owner: Owner
  readonly uplink: Uplink
  /** Includes those whose handshake is still under way. */
  readonly connections: Set<SimulatedConnection>
}

/** One end of a connection between two stations. */
export class SimulatedConnection implements HostConnection, Carrier {
  readonly peerId: string
  readonly direction: HostConnection['direction']
  readonly ip: string
  readonly muxer = undefined
  readonly #station: Station
  readonly wire: Wire
  #other: SimulatedConnection = this
  #streams: SimulatedStream[] = []
  #state: 'opening' | 'open' | 'closed' = 'opening'
  #onFailure: (() => void) | undefined

  private constructor(station: Station, remote: Station, direction: HostConnection['direction']) {
    this.peerId = remote.peerId
    this.ip = remote.ip
    this.direction = direction
    this.#station = station
    this.wire = new Wire(station.uplink, remote.owner, remote.uplink)
    station.connections.add(this)
  }

  /** A handshake of three signals, in which both gaters have their say. */
  static dial(from: Station, to: Station, timeoutMs: number): Promise<void> {
    const near = new SimulatedConnection(from, to, 'outbound')
    const far = new SimulatedConnection(to, from, 'inbound')
    near.#other = far
    far.#other = near
    return new Promise((resolve, reject) => {
      const { queue } = from.uplink
      const timer = queue.at(queue.nowMs + timeoutMs, from.owner, () => {
        reject(new DialError('the dial timed out'))
        near.close()
      })
      near.#onFailure = () => {
        timer.cancel()
        reject(new DialError('the connection was refused'))
      }
      const confirm = (): void => {
        timer.cancel()
        near.wire.signal(() => far.#open())
        near.#open()
        resolve()
      }
      const answer = (): void => far.wire.signal(() => near.#admit(confirm))
      near.wire.signal(() => far.#admit(answer))
    })
  }

  openStream(protocols: readonly string[]): Promise<HostStream> {
    const other = this.#other
    const protocol = protocols.find((name) => other.#station.protocols.includes(name))
    if (this.#state !== 'open') return Promise.reject(new DialError('the connection is closed'))
    if (protocol === undefined) {
      return Promise.reject(new DialError(`the peer speaks none of ${protocols.join(', ')}`))
    }
    const [near, far] = SimulatedStream.pair(protocol, this, other)
    this.#streams.push(near)
    this.wire.signal(() => {
      if (other.#state !== 'open') return
      other.#streams.push(far)
      other.#station.listener.stream(other, far)
    })
    return Promise.resolve(near)
  }

  close(): void {
    if (this.#state === 'closed') return
    this.wire.signal(() => this.#other.#end())
    this.#end()
  }

  forget(stream: SimulatedStream): void {
    this.#streams = this.#streams.filter((other) => other !== stream)
  }

  #admit(proceed: () => void): void {
    const { listener, owner } = this.#station
    if (this.#state === 'closed') return
    listener
      .admits(this.peerId)
      .then((admitted) => {
        if (!admitted) this.close()
        else if (this.#state === 'opening') proceed()
      })
      .catch(owner.onError)
  }

  #open(): void {
    if (this.#state !== 'opening') return
    this.#state = 'open'
    this.#onFailure = undefined
    this.#station.listener.connected(this)
  }

  #end(): void {
    const before = this.#state
    if (before === 'closed') return
    this.#state = 'closed'
    this.#station.connections.delete(this)
    for (const stream of this.#streams) stream.unplug()
    if (before === 'open') this.#station.listener.disconnected(this)
    else this.#onFailure?.()
    for (const stream of this.#streams) stream.end()
  }
}
