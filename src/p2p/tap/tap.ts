import type { Context } from '../context.js'
import { prefixed, varintLength } from '../frames.js'
import { GossipLink, type LinkListener } from '../gossip/gossip-link.js'
import type { Inspector } from '../gossip/inspector.js'
import type { FrameOutlet } from '../gossip/link-stream.js'
import type { Router } from '../gossip/router.js'
import { RpcFrame } from '../gossip/rpc-frame.js'
import { decodeRpc, encodeRpc, tryDecodeRpc, type Rpc } from '../gossip/rpc.js'
import type { HostConnection, HostStream } from '../host/host.js'
import type { FrameDirection, FrameInterceptor, GossipTap } from '../libp2p-node.js'
import type { Peer } from '../peers/peer-table.js'
import { MissedState } from './missed-state.js'

/** Carries every gossip frame between a node's router and its links. */
export class Tap implements GossipTap {
  readonly #context: Context
  readonly #router: Router
  readonly #inspector: Inspector
  readonly #links = new Map<string, GossipLink>()
  readonly #missed = new Map<string, MissedState>()
  readonly #listener: LinkListener
  readonly #outlet: FrameOutlet = {
    bytes: (link, frame) => this.#fromRouter(link, frame),
    whole: (link, frame) => this.#wholeFromRouter(link, frame),
  }
  #interceptors: readonly FrameInterceptor[] = []

  constructor(context: Context, router: Router, inspector: Inspector) {
    this.#context = context
    this.#router = router
    this.#inspector = inspector
    this.#listener = {
      frame: (link, frame) => this.#fromWire(link, frame),
      oversized: (link) => inspector.refuse(link.peer, 'oversized-frame'),
      reopening: (link) => this.#greet(link),
    }
    context.gate.onRepair((instance) => {
      const link = this.#links.get(instance)
      if (link) this.#catchUp(link)
    })
  }

  link(instance: string): GossipLink | undefined {
    return this.#links.get(instance)
  }

  links(): GossipLink[] {
    return [...this.#links.values()]
  }

  /** Starts gossiping with a peer, or moves the gossip to a newer connection. */
  open(peer: Peer, connection: HostConnection): GossipLink {
    const known = this.#links.get(peer.instance)
    known?.use(connection)
    if (known) return known
    const link = new GossipLink(this.#context, peer, connection, this.#listener)
    this.#links.set(peer.instance, link)
    this.#router.addPeer(link, connection, this.#outlet)
    this.#greet(link)
    return link
  }

  accept(peer: Peer, connection: HostConnection, stream: HostStream): void {
    ;(this.#links.get(peer.instance) ?? this.open(peer, connection)).accept(stream)
  }

  close(instance: string): void {
    const link = this.#links.get(instance)
    if (!link) return
    this.#links.delete(instance)
    this.#missed.delete(instance)
    link.close()
    this.#router.removePeer(link.peer)
    this.#context.waits.changed()
  }

  intercept(interceptor: FrameInterceptor): () => void {
    this.#interceptors = [...this.#interceptors, interceptor]
    return () => {
      this.#interceptors = this.#interceptors.filter((other) => other !== interceptor)
    }
  }

  send(peer: string, frame: Uint8Array): boolean {
    return this.#withLink(peer, (link) => this.#toWire(link, prefixed(frame), frame))
  }

  sendUnframed(peer: string, bytes: Uint8Array): boolean {
    return this.#withLink(peer, (link) => this.#toWire(link, bytes))
  }

  receive(peer: string, frame: Uint8Array): boolean {
    return this.#withLink(peer, (link) => this.#toRouter(link, frame))
  }

  reset(peer: string): boolean {
    return this.#withLink(peer, (link) => link.reset())
  }

  peers(): string[] {
    return [...this.#links.keys()]
  }

  #withLink(instance: string, action: (link: GossipLink) => void): boolean {
    const link = this.#links.get(instance)
    if (link) action(link)
    return link !== undefined
  }

  #intercept(link: GossipLink, way: FrameDirection, frame: Uint8Array): Uint8Array | undefined {
    let current: Uint8Array | undefined = frame
    for (const interceptor of this.#interceptors) {
      current &&= interceptor(link.peer.instance, way, current)
    }
    return current
  }

  #fromWire(link: GossipLink, frame: Uint8Array | RpcFrame): void {
    const whole = frame instanceof RpcFrame
    const sizeBytes = whole ? frame.sizeBytes : frame.length
    this.#context.traffic.gossipFramesIn++
    this.#context.traffic.gossipBytesIn += sizeBytes
    this.#router.bytes?.arrived(link.peer.role, varintLength(sizeBytes) + sizeBytes)
    // An interceptor gets bytes of its own, as other nodes share what a whole frame holds.
    const passed =
      this.#interceptors.length === 0
        ? frame
        : this.#intercept(link, 'inbound', whole ? encodeRpc(frame.rpc) : frame)
    if (passed) this.#toRouter(link, passed)
  }

  #toRouter({ peer }: GossipLink, frame: Uint8Array | RpcFrame): void {
    const rpc = this.#inspector.inspect(peer, frame)
    if (rpc) this.#router.receive(peer, rpc)
  }

  #greet(link: GossipLink): void {
    const greeting = this.#router.greeting(link.peer)
    if (greeting) this.#wholeFromRouter(link, new RpcFrame(greeting))
  }

  #fromRouter(link: GossipLink, frame: Uint8Array): void {
    if (frame.length <= this.#context.settings.maxGossipBytes) this.#offer(link, frame)
    else for (const part of split(decodeRpc(frame))) this.#offerWhole(link, part)
  }

  #wholeFromRouter(link: GossipLink, frame: RpcFrame): void {
    if (frame.sizeBytes <= this.#context.settings.maxGossipBytes) this.#offerWhole(link, frame)
    else for (const part of split(frame.rpc)) this.#offerWhole(link, part)
  }

  #offerWhole(link: GossipLink, frame: RpcFrame): void {
    const untouched = this.#interceptors.length === 0 && this.#missed.size === 0
    if (untouched && !link.isFull && !this.#context.gate.isCut(link.peer.instance))
      link.write(frame)
    else this.#offer(link, encodeRpc(frame.rpc))
  }

  #offer(link: GossipLink, frame: Uint8Array): void {
    const passed = this.#intercept(link, 'outbound', frame)
    if (passed) this.#toWire(link, prefixed(passed), passed)
  }

  #toWire(link: GossipLink, bytes: Uint8Array, frame?: Uint8Array): void {
    const { gate, emit } = this.#context
    const { instance } = link.peer
    const cut = gate.isCut(instance)
    if (!cut && !link.isFull) {
      if (this.#missed.size > 0) this.#catchUp(link)
      link.write(bytes)
      return
    }
    const rpc = frame && tryDecodeRpc(frame)
    const missed = this.#missed.get(instance) ?? new MissedState()
    this.#missed.set(instance, missed)
    if (rpc) missed.add(rpc)
    const send = (): void => {
      const current = this.#links.get(instance)
      if (current && !current.isFull) {
        if (rpc) missed.remove(rpc)
        current.write(bytes)
      } else emit({ kind: 'drop', label: current ? 'link-full' : 'link-closed', peer: instance })
    }
    gate.pass(instance, send, rpc?.messages.length !== 0)
  }

  #catchUp(link: GossipLink): void {
    const summary = this.#missed.get(link.peer.instance)?.summary()
    this.#missed.delete(link.peer.instance)
    if (summary) link.write(prefixed(encodeRpc(summary)))
  }
}

/** The routers answer an IWANT with one frame, however large, which an honest peer would refuse. */
function split({ subscriptions, messages, control }: Rpc): RpcFrame[] {
  const none = { ihave: [], iwant: [], graft: [], prune: [], idontwant: [] }
  const parts: Partial<Rpc>[] = [
    { subscriptions, control: { ...none, ...control, ihave: [] } },
    ...messages.map((message) => ({ messages: [message] })),
    ...(control?.ihave ?? []).map((entry) => ({ control: { ...none, ihave: [entry] } })),
  ]
  return parts.map((part) => new RpcFrame({ subscriptions: [], messages: [], ...part }))
}
