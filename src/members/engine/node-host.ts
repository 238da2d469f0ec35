import { ConfigError } from '../../base/errors.js'
import type { Message } from '../../codec/codec.js'
import { createCorruptNetwork } from '../../corrupt/corrupt-network.js'
import type { CorruptNetwork, CorruptNetworkInit } from '../../corrupt/corrupt-network.js'
import { guard } from '../../engine/clock.js'
import type { ClientRequest, Engine, EngineContext } from '../../engine/engine.js'
import type { Keyring } from '../../engine/keys.js'
import type { Members } from '../../engine/members.js'
import { createSigning } from '../../engine/signing.js'
import { openStorage, type Disk } from '../../engine/storage.js'
import { inboundFilter } from '../../faults/inbound-filter.js'
import { NodeRules } from '../../faults/node-rules.js'
import { HonestNetwork } from '../../network/honest-network.js'
import type { NetworkInit } from '../../network/network-init.js'
import type { Underlay } from '../../network/underlay.js'
import type { LibP2PNode } from '../../p2p/libp2p-node.js'
import type { NodeCommand } from '../../runtime/driver.js'
import type { NodeLife } from '../../runtime/node-life.js'

export interface NodeHostInit {
  readonly members: Members
  readonly keyring: Keyring
  readonly disk: Disk
  readonly underlay: Underlay & Partial<Pick<LibP2PNode, 'setTopology' | 'sample'>>
  readonly processingLatencyMs?: number
  /** What only a corrupt node needs. */
  readonly corrupt?: Pick<
    CorruptNetworkInit<Message>,
    'onAttackerLost' | 'onAttackerRegistered' | 'onDictation'
  >
}

/** Everything of a node above its underlay: network, faults and engine. The same on every runtime. */
export class NodeHost {
  /** Present on a corrupt node. */
  readonly corrupt: CorruptNetwork<Message> | undefined
  readonly #life: NodeLife
  readonly #underlay: NodeHostInit['underlay']
  readonly #network: HonestNetwork<Message>
  readonly #rules: NodeRules
  readonly #context: EngineContext<Message>
  #engine: Engine | undefined
  /** Requests that came while the engine was starting. */
  #early: ClientRequest[] | undefined
  #startAsked = false

  /** Subscribes to the channels of the node's role. The engine awaits the `start` command. */
  constructor(life: NodeLife, init: NodeHostInit) {
    const { plan, instance, incarnation, clock, random, gate, emit, fail } = life
    const { members, keyring, underlay, processingLatencyMs } = init
    const { protocol } = plan.setup
    const { name, member: self, copy, settings: options } = instance
    this.#life = life
    this.#underlay = underlay
    this.#rules = new NodeRules({
      self: name,
      instances: plan.vocabulary.nodes,
      random: random.fork('faults'),
      protocol,
      clock,
      gate,
      emit,
    })
    for (const rule of plan.rules) this.#rules.add(rule)

    const codec = protocol.messages
    const signing = createSigning({ networkId: plan.network.id, self, codec, members, keyring })
    const networkInit: NetworkInit<Message> = {
      network: plan.network,
      protocol,
      members,
      self,
      copy,
      incarnation,
      underlay,
      clock,
      options,
      emit,
      random: random.fork('network'),
      onError: fail,
      filter: inboundFilter(this.#rules, name, fail),
      processingLatencyMs,
    }
    if (instance.corrupt)
      this.corrupt = createCorruptNetwork({ ...networkInit, ...init.corrupt, signing })
    this.#network = this.corrupt?.honest ?? new HonestNetwork(networkInit)
    this.#context = {
      self: members.get(self),
      ...signing,
      members,
      network: this.corrupt ?? this.#network,
      clock,
      random: random.fork('engine'),
      storage: openStorage(init.disk),
      observe: (label, data) => {
        if (typeof label !== 'string') throw new ConfigError('observe takes a kind, then its data')
        emit({ kind: 'observe', label, data })
      },
      acknowledge: (label, value) => {
        if (typeof label !== 'string' || !Number.isInteger(value) || value < 0) {
          throw new ConfigError("acknowledge takes a client's name, then a whole count")
        }
        emit({ kind: 'acknowledge', label, value })
      },
    }
    this.#network.join()
  }

  /** Carries out a command, and returns its answer or the promise of it. */
  handle(command: NodeCommand): unknown {
    switch (command.type) {
      case 'status':
        return this.#engine?.status?.()
      case 'stop':
        return this.#stop()
      case 'rules':
        for (const rule of command.added) this.#rules.add(rule)
        this.#rules.setPhases(command.phases)
        break
      case 'start':
        guard(() => this.#askStart(), this.#life.fail)
        break
      case 'propose':
        for (const request of command.requests) guard(() => this.#arrive(request), this.#life.fail)
        break
      case 'disallow':
        this.#network.setDisallowed(command.member, command.disallowed)
        break
      case 'topology':
        this.#underlay.setTopology?.(command.topology)
    }
    return undefined
  }

  /** Ends this life at once, as a crash does. The driver stops the underlay and any gRPC server. */
  halt(): void {
    this.#network.stop()
    this.#life.end()
  }

  #askStart(): void {
    if (this.#startAsked) return
    this.#startAsked = true
    this.#rules.apply({ kind: 'startup', to: this.#life.instance.name }, () => {
      if (!this.#early && !this.#engine) this.#start().catch(this.#life.fail)
    })
    // A rule has put off the start. Until then the node is as good as down, and keeps nothing.
    if (!this.#early && !this.#engine) this.#network.release()
  }

  async #start(): Promise<void> {
    const { plan, instance, incarnation, clock, emit } = this.#life
    const early: ClientRequest[] = (this.#early = [])
    this.#network.join()
    emit({ kind: 'start', value: incarnation })
    const engine: Engine = (await plan.setup.protocol.roles[instance.role]?.(this.#context)) ?? {}
    if (this.#life.ended) return
    this.#engine = engine
    this.#early = undefined
    if (engine.tick) clock.every(instance.settings.tickInterval ?? 100, () => engine.tick?.())
    this.#network.release()
    for (const request of early) this.#propose(request)
  }

  #arrive(request: ClientRequest): void {
    const event = { kind: 'proposal', to: this.#life.instance.name, request } as const
    this.#rules.apply(event, (result) => this.#propose(result.request))
  }

  #propose(request: ClientRequest): void {
    if (this.#life.ended) return
    if (this.#engine) guard(() => this.#engine?.propose?.(request), this.#life.fail)
    else this.#early?.push(request)
  }

  async #stop(): Promise<void> {
    this.#network.stop()
    if (this.#life.instance.settings.sampleInterval !== undefined) this.#underlay.sample?.()
    try {
      await this.#engine?.stop?.()
    } catch (error) {
      this.#life.fail(error)
    }
    this.halt()
  }
}
