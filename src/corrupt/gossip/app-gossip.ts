import { toString } from 'uint8arrays/to-string'
import { sha256Text } from '../../base/hash.js'
import type { EventSink } from '../../codec/event.js'
import type { Random } from '../../engine/random.js'
import { signedBytes } from '../../p2p/gossip/rpc.js'
import type { FrameInterceptor, GossipTap } from '../../p2p/libp2p-node.js'
import type { Printable } from '../../p2p/tap/components.js'
import { isGossipProtocol } from '../../p2p/tap/protocols.js'
import type { StreamTap } from '../../p2p/tap/stream-tap.js'
import type { StreamInterceptor, TappedStream } from '../../p2p/tap/tapped-stream.js'
import { InvalidDictationError } from '../errors.js'
import type { GossipSign, GossipState } from '../link/link.js'
import type { RelayFilter } from './frame-orders.js'
import { encodeRpc, tryDecodeRpc, type FrameDirection, type RpcMessage } from './frames.js'
import { SEQNO_BYTES, type GossipTarget } from './gossip-control.js'

/** What the JavaScript gossipsub routers have in common. */
interface AppRouter {
  readonly globalSignaturePolicy?: string
  getTopics(): string[]
  getMeshPeers(topic: string): string[]
  getSubscribers(topic: string): Printable[]
}

export interface AppGossipInit {
  readonly self: string
  readonly tap: StreamTap
  readonly random: Random
  readonly emit: EventSink
  readonly connect: (peer: string) => Promise<void>
}

/** A router relays a message at once, or when asked for it within a few heartbeats. */
const VERDICTS_KEPT = 100_000

/** A router opens its streams a moment after the connection. Frames wait so long for that. */
const STREAM_WAIT_MS = 5000
const WAITING_MAX = 100_000

/** An injected frame whose stream has yet to open. */
interface Waiting {
  readonly peer: string
  readonly direction: FrameDirection
  readonly bytes: Uint8Array
  readonly unframed: boolean
}

const keyOf = ({ topic, from, seqno, data }: RpcMessage): string =>
  sha256Text(topic, from ?? '', seqno ?? '', data ?? '')

/** An application's own gossipsub router, controlled from outside through its streams. */
export class AppGossip implements GossipTarget, GossipTap, StreamInterceptor {
  readonly tap: GossipTap = this
  readonly #init: AppGossipInit
  /** For each recent message, whether it is relayed. It is judged once, whoever sends it. */
  readonly #verdicts = new Map<string, boolean>()
  readonly #waiting = new Set<Waiting>()
  #interceptors: readonly FrameInterceptor[] = []
  #relays: RelayFilter | undefined

  constructor(init: AppGossipInit) {
    this.#init = init
  }

  /** Always, so that a frame can be injected at any moment without landing inside another. */
  wants(stream: TappedStream): boolean {
    return isGossipProtocol(stream.protocol) && !stream.attackers
  }

  frame(stream: TappedStream, way: FrameDirection, frame: Uint8Array): Uint8Array | undefined {
    if (!this.wants(stream)) return frame
    this.#sendWaiting(stream, way)
    let current = way === 'outbound' ? this.#withoutRefused(frame) : this.#judge(frame)
    for (const interceptor of this.#interceptors) current &&= interceptor(stream.peer, way, current)
    return current
  }

  intercept(interceptor: FrameInterceptor): () => void {
    this.#interceptors = [...this.#interceptors, interceptor]
    return () => {
      this.#interceptors = this.#interceptors.filter((other) => other !== interceptor)
    }
  }

  send(peer: string, frame: Uint8Array): boolean {
    return this.#inject(peer, 'outbound', frame)
  }

  sendUnframed(peer: string, bytes: Uint8Array): boolean {
    return this.#inject(peer, 'outbound', bytes, true)
  }

  receive(peer: string, frame: Uint8Array): boolean {
    return this.#inject(peer, 'inbound', frame)
  }

  reset(peer: string): boolean {
    const streams = this.#streams().filter((stream) => stream.peer === peer)
    for (const { controls } of streams) controls.reset()
    return streams.length > 0
  }

  peers(): string[] {
    return this.#init.tap.peers()
  }

  setRelayFilter(filter: RelayFilter | undefined): void {
    this.#relays = filter
    if (!filter) this.#verdicts.clear()
  }

  checkChannel(): void {
    // An application may use any topic, at any time.
  }

  connect(peer: string): Promise<void> {
    this.#init.tap.refused.delete(peer)
    return this.#init.connect(peer)
  }

  disconnect(peer: string): void {
    const { tap } = this.#init
    tap.refused.add(peer)
    for (const connection of tap.connections(peer)) connection.abort(new Error('hung up'))
  }

  state(): GossipState {
    const router = this.#router()
    const byTopic = (peersOf: (topic: string) => Printable[]): Record<string, string[]> => {
      const names = (topic: string): string[] => peersOf(topic).map((id) => this.#nameOf(id))
      return Object.fromEntries(router.getTopics().map((topic) => [topic, names(topic)]))
    }
    return {
      peers: [...new Set(this.#streams('outbound').map(({ peer }) => peer))],
      meshes: byTopic((topic) => router.getMeshPeers(topic)),
      subscribers: byTopic((topic) => router.getSubscribers(topic)),
      scores: {},
    }
  }

  sign({ channel: topic, payload: data, seqno }: GossipSign): RpcMessage | Promise<RpcMessage> {
    const { tap, random } = this.#init
    const unsigned = this.#router().globalSignaturePolicy === 'StrictNoSign'
    if (unsigned || !tap.components) return { topic, data }
    const { peerId, privateKey } = tap.components
    const from = peerId.toMultihash().bytes
    const message = { from, data, seqno: seqno ?? random.bytes(SEQNO_BYTES), topic }
    const signed = (signature: Uint8Array): RpcMessage => ({ ...message, signature })
    const signature = privateKey.sign(signedBytes(message))
    return signature instanceof Uint8Array ? signed(signature) : signature.then(signed)
  }

  /** A router writes only to the streams that it opened, and reads only the others. */
  #streams(direction?: FrameDirection): TappedStream[] {
    return this.#init.tap.streams().filter((stream) => {
      const open = stream.lanes?.[stream.direction].finished === false
      return open && this.wants(stream) && stream.direction === (direction ?? stream.direction)
    })
  }

  #inject(peer: string, direction: FrameDirection, bytes: Uint8Array, unframed = false): boolean {
    const stream = this.#streams(direction).findLast((each) => each.peer === peer)
    if (stream) this.#sendWaiting(stream, direction)
    if (stream?.lanes?.[direction].send(bytes, unframed)) return true
    const { tap, emit } = this.#init
    if (tap.connections(peer).length === 0 || this.#waiting.size >= WAITING_MAX) return false
    const waiting = { peer, direction, bytes, unframed }
    this.#waiting.add(waiting)
    setTimeout(() => {
      if (this.#waiting.delete(waiting)) emit({ kind: 'drop', label: 'no-gossip-link', peer })
    }, STREAM_WAIT_MS).unref()
    return true
  }

  #sendWaiting(stream: TappedStream, way: FrameDirection): void {
    for (const waiting of this.#waiting) {
      if (waiting.peer !== stream.peer || waiting.direction !== way) continue
      this.#waiting.delete(waiting)
      stream.lanes?.[way].send(waiting.bytes, waiting.unframed)
    }
  }

  #judge(frame: Uint8Array): Uint8Array | undefined {
    const relays = this.#relays
    if (!relays) return frame
    for (const message of tryDecodeRpc(frame)?.messages ?? []) {
      const key = keyOf(message)
      if (this.#verdicts.has(key)) continue
      const origin = message.from ? this.#nameOf(toString(message.from, 'base58btc')) : null
      this.#verdicts.set(key, relays({ channel: message.topic, origin }))
      const [oldest = ''] = this.#verdicts.keys()
      if (this.#verdicts.size > VERDICTS_KEPT) this.#verdicts.delete(oldest)
    }
    return frame
  }

  #withoutRefused(frame: Uint8Array): Uint8Array | undefined {
    const rpc = this.#verdicts.size > 0 ? tryDecodeRpc(frame) : undefined
    const messages = rpc?.messages.filter((message) => this.#verdicts.get(keyOf(message)) ?? true)
    if (messages?.length === rpc?.messages.length) return frame
    const rest = encodeRpc({ ...rpc, messages })
    return rest.length > 0 ? rest : undefined
  }

  #nameOf(peerId: Printable): string {
    return this.#init.tap.nameOf(peerId.toString())
  }

  #router(): AppRouter {
    const services = Object.values(this.#init.tap.components?.components ?? {})
    const router = services.find((each) => (each as Partial<AppRouter> | undefined)?.getMeshPeers)
    if (router) return router as AppRouter
    throw new InvalidDictationError(`${this.#init.self} has no gossipsub router among its services`)
  }
}
