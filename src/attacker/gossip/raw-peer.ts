import { poll } from '../../base/deadline.js'
import { toMs } from '../../base/duration.js'
import { errorText } from '../../base/errors.js'
import { checkFunction } from '../../base/user-function.js'
import type { NodeEvent } from '../../codec/event.js'
import { InvalidDictationError } from '../../corrupt/errors.js'
import { FrameOrders } from '../../corrupt/gossip/frame-orders.js'
import type { RpcInit, RpcMessage } from '../../corrupt/gossip/frames.js'
import { NodeStoppedError, peerIdIn, startGuestNode } from '../../corrupt/gossip/guest-node.js'
import type { GuestNode } from '../../corrupt/gossip/guest-node.js'
import type { CorruptPeerOptions } from '../../corrupt/gossip/guest-options.js'
import type { Frame, FrameWatch, RefusalRule } from '../../corrupt/link/link.js'
import { guard, realScheduler, ScopedClock } from '../../engine/clock.js'
import type { Packet } from '../../network/underlay.js'
import { checkArgument, checkWords, listOf, matchesNothing } from '../check-dictation.js'
import { AttackerError } from '../errors.js'
import { catchFrame, type StandingOrder } from '../frames.js'
import { runHandler, type Handler } from '../turns.js'
import type { CorruptPeer, PeerFrameEvent, PeerFrameFilter, PeerName } from './peer.js'
import type { PeerRefusal, PeerWaitOptions, RawContent, RawMessage } from './peer.js'
import type { PeerNames } from './peer.js'
import { decodeGossip, frameBytes, watchOf } from './frame-event.js'

const RECEIVED_MAX = 10_000
const RECEIVED_BYTES_MAX = 64 * 1024 * 1024
// A condition may be on the application, whose changes nobody announces.
const POLL_MS = 10

class RawPeer implements CorruptPeer {
  readonly received: RawMessage[] = []
  readonly drops: Record<string, number> = {}
  readonly #clock = new ScopedClock(realScheduler(), (error) => this.#fail(error))
  readonly #watches = new Map<FrameWatch, Handler>()
  readonly #refusals = new Set<RefusalRule>()
  #guest!: GuestNode
  #orders!: FrameOrders
  #lastWatch = 0
  #topics: readonly string[] = []
  #receivedBytes = 0
  // Some Go applications drop a message whose number is not above its author's last.
  #seqno = BigInt(Date.now()) * 1_000_000n
  #failure: AttackerError | undefined
  #reported = false
  #stopped = false

  get peerId(): string {
    return this.#guest.node.peerId
  }

  get address(): string {
    return `${this.#guest.node.address}/p2p/${this.peerId}`
  }

  async start(options: CorruptPeerOptions): Promise<void> {
    const emit = ({ kind, label = '' }: NodeEvent): void => {
      if (kind === 'drop') this.#drop(label)
      else if (label === 'gate') this.#drop('stranger')
    }
    const { node } = (this.#guest = await startGuestNode(options, { clock: this.#clock, emit }))
    this.#topics = [...options.topics]
    node.attach({
      validate: (packet) => ({ verdict: 'accept', deliver: () => this.#keep(packet) }),
      sendFailed: () => undefined,
    })
    this.#orders = new FrameOrders(node, emit, { float: Math.random })
    for (const topic of this.#topics) node.subscribe(topic)
  }

  async connect(address: PeerName, options?: PeerWaitOptions): Promise<void> {
    const guest = this.#running()
    const { node } = guest
    const peerId = guest.add(address.toString())
    let dial: { error?: unknown } | undefined
    node.connect(peerId).then(
      () => (dial = {}),
      (error: unknown) => (dial = { error }),
    )
    const linked = (): boolean => node.connections().some((c) => c.peer === peerId && c.gossip)
    const ready = (): boolean => {
      if (dial && 'error' in dial) throw dial.error
      return linked() && this.#topics.some((topic) => node.subscribers(topic).includes(peerId))
    }
    const missing = (): string => {
      if (!dial) return `${peerId} to answer`
      if (!linked()) return `${peerId} to open a gossipsub stream`
      return `${peerId} to subscribe to one of: ${this.#topics.join(', ')}`
    }
    try {
      await this.#wait(ready, missing, options)
    } catch (error) {
      if (!this.#stopped) guest.remove(peerId)
      throw error
    }
  }

  admit(peer: PeerName): void {
    this.#running().add(peerIdIn(peer.toString()))
  }

  disconnect(peer: PeerName): void {
    this.#running().remove(this.#guest.known(peer.toString()))
  }

  reset(peer: PeerName): void {
    this.#running().node.tap.reset(this.#guest.known(peer.toString()))
  }

  sign(content: RawContent): RpcMessage {
    checkArgument('a message', content, ['topic', 'data', 'seqno'])
    const { topic, data, seqno } = content
    if (typeof topic !== 'string' || !(data instanceof Uint8Array)) {
      throw new InvalidDictationError('a message needs a topic, and a Uint8Array as its data')
    }
    if (!this.#guest.signed) return { topic, data }
    const next = Buffer.alloc(8)
    next.writeBigUInt64BE(++this.#seqno)
    return this.#guest.node.signMessage(topic, data, seqno ?? next)
  }

  publish({ to, ...content }: Parameters<CorruptPeer['publish']>[0]): RpcMessage {
    const message = this.sign(content)
    this.send({ to, frame: { messages: [message] } })
    return message
  }

  send(dictation: Parameters<CorruptPeer['send']>[0]): void {
    checkArgument('send', dictation, ['to', 'frame', 'unframed'], ['frame'])
    const { to, frame, unframed } = dictation
    this.#running()
    const payload = frameBytes(frame)
    for (const peer of this.#known(to) ?? ['']) {
      this.#orders.inject({ kind: 'frame', direction: 'outbound', peer, payload, unframed })
    }
  }

  messageId(message: RpcMessage): Promise<Uint8Array> {
    return this.#guest.messageId(message)
  }

  onFrame(filter: PeerFrameFilter, handler: (event: PeerFrameEvent) => unknown): StandingOrder {
    this.#running()
    checkArgument('onFrame', filter, ['direction', 'peers', 'containing'])
    checkFunction('the handler of onFrame', handler, '(event) => event.pass()')
    const watch = watchOf(++this.#lastWatch, filter, this.#known(filter.peers) ?? [])
    const update = (): void => this.#orders.watch([...this.#watches.keys()], this.#handle)
    if (!matchesNothing(filter.peers, filter.containing)) this.#watches.set(watch, handler)
    update()
    return {
      cancel: () => {
        if (this.#watches.delete(watch)) update()
      },
    }
  }

  refuseToForward(refusal: PeerRefusal = {}): StandingOrder {
    checkArgument('refuseToForward', refusal, ['topics', 'origins'])
    const topics = listOf(refusal.topics ?? this.#topics)
    // An author need not be a neighbour, so it need not be known.
    const origins =
      refusal.origins === undefined
        ? undefined
        : listOf(refusal.origins).map((one) => peerIdIn(one.toString()))
    checkWords('topic', topics, this.#topics)
    if (origins && !this.#guest.signed) {
      throw new InvalidDictationError('under StrictNoSign, a message has no origin to refuse')
    }
    const rule = { channels: topics, origins: origins ?? [], percent: 100 }
    const update = (): void => this.#orders.refuse([...this.#refusals])
    if (!matchesNothing(topics, origins)) this.#refusals.add(rule)
    update()
    return {
      cancel: () => {
        if (this.#refusals.delete(rule)) update()
      },
    }
  }

  state(): ReturnType<CorruptPeer['state']> {
    const { node } = this.#running()
    const subscribers = this.#topics.map((topic) => [topic, node.subscribers(topic)] as const)
    return {
      peers: node.tap.peers(),
      meshes: node.meshes(),
      subscribers: Object.fromEntries(subscribers),
    }
  }

  async until(condition: () => unknown, options?: PeerWaitOptions): Promise<void> {
    checkFunction('the condition of until', condition, '() => peer.received.length > 0')
    return this.#wait(condition, () => String(condition).replace(/\s+/g, ' '), options)
  }

  async stop(): Promise<void> {
    this.#stopped = true
    await this.#guest.node.stop()
    this.#clock.stop()
    if (!this.#reported) this.#throwFailure()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop()
  }

  async #wait(
    condition: () => unknown,
    missing: () => string,
    options: PeerWaitOptions = {},
  ): Promise<void> {
    checkArgument('the options of a wait', options, ['timeout'])
    const timeoutMs = toMs(options.timeout ?? '30s')
    const ask = (): unknown => {
      this.#throwFailure()
      this.#running()
      return condition()
    }
    await poll(ask, { timeoutMs, intervalMs: POLL_MS, missing })
  }

  readonly #handle = (original: Frame): void => {
    const { peer, direction, payload } = original
    const pass = (): void => this.#orders.inject(original)
    const { event, finish } = catchFrame({ peer, direction }, payload, {
      decode: decodeGossip,
      pass,
      delay: (duration) => void this.#clock.after(duration, pass),
      replace: (frame: RpcInit | Uint8Array) =>
        this.#orders.inject({ ...original, payload: frameBytes(frame) }),
      drop: () => undefined,
    })
    for (const [{ id }, handler] of this.#watches) {
      if (id !== original.watch) continue
      guard(
        () => runHandler(handler, event, finish),
        (error) => this.#fail(error),
      )
    }
  }

  #keep({ channel: topic = '', envelope, origin }: Packet): void {
    this.received.push({ topic, data: new Uint8Array(envelope), origin })
    this.#receivedBytes += envelope.length
    while (this.received.length > RECEIVED_MAX || this.#receivedBytes > RECEIVED_BYTES_MAX) {
      this.#receivedBytes -= this.received.shift()?.data.length ?? this.#receivedBytes
      this.#drop('received-full')
    }
  }

  #known(peers: PeerNames | undefined): string[] | undefined {
    if (peers === undefined) return undefined
    return listOf(peers).map((peer) => this.#guest.known(peer.toString()))
  }

  #running(): GuestNode {
    if (this.#stopped) throw new NodeStoppedError('the corrupt peer has stopped')
    return this.#guest
  }

  #drop(reason: string): void {
    this.drops[reason] = (this.drops[reason] ?? 0) + 1
  }

  #fail(cause: unknown): void {
    this.#failure ??= new AttackerError(`a frame handler threw: ${errorText(cause)}`, { cause })
  }

  #throwFailure(): void {
    if (!this.#failure) return
    this.#reported = true
    throw this.#failure
  }
}

export async function startRawPeer(options: CorruptPeerOptions): Promise<CorruptPeer> {
  const peer = new RawPeer()
  await peer.start(options)
  return peer
}
