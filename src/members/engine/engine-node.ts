import type { AttackerEndpoint } from '../../attacker/link/endpoint.js'
import { deferred } from '../../base/deadline.js'
import { asError } from '../../base/errors.js'
import type { Message } from '../../codec/codec.js'
import { createCorruptNetwork, type CorruptNetwork } from '../../corrupt/corrupt-network.js'
import { guard } from '../../engine/clock.js'
import { createEngineContext, statusOf, toEngine } from '../../engine/context.js'
import type { ClientRequest, Engine, EngineContext } from '../../engine/engine.js'
import { createSigning } from '../../engine/signing.js'
import { faultyDisk } from '../../faults/faulty-disk.js'
import { inboundFilter } from '../../faults/inbound-filter.js'
import { NodeRules } from '../../faults/node-rules.js'
import { HonestNetwork } from '../../network/honest-network.js'
import type { NetworkInit } from '../../network/network-init.js'
import { withoutApps } from '../app/apart.js'
import { attackerHooks } from '../attacker-hooks.js'
import { answerCall } from '../calls.js'
import type { NodeCommand, Stack } from '../command.js'
import type { Incarnation } from '../incarnation.js'
import { timingMs } from '../timing.js'
import type { AttackerPort, HostedEnvironment, HostedNode, OpenUnderlay } from '../kind.js'

const START_GRACE_MS = 250

/** Everything of a node above its underlay: network, faults and engine. The same on every runtime. */
export class EngineNode implements HostedNode {
  attackerEndpoint: AttackerEndpoint | undefined
  readonly #incarnation: Incarnation
  readonly #opened: OpenUnderlay
  readonly #failRun: (error: Error) => void
  readonly #corrupt: CorruptNetwork<Message> | undefined
  readonly #attackerRegistered: Promise<void> | undefined
  readonly #network: HonestNetwork<Message>
  readonly #rules: NodeRules
  readonly #context: EngineContext<Message>
  readonly #started = deferred<Engine>()
  #engine: Engine | undefined
  /** Requests that came while the engine was starting. */
  #early: ClientRequest[] | undefined
  #startAsked = false

  /** Subscribes to the channels of the node's role. The engine awaits the `start` command. */
  constructor(environment: HostedEnvironment, opened: OpenUnderlay) {
    const { incarnation, members, keyring, disk, simulation } = environment
    const { plan, instance, clock, random, gate, emit, fail } = incarnation
    const { protocol } = plan.setup
    const { name, member: self, copy, settings: options } = instance
    this.#incarnation = incarnation
    this.#opened = opened
    this.#failRun = environment.failRun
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
      incarnation: incarnation.number,
      underlay: opened.underlay,
      clock,
      options,
      emit,
      random: random.fork('network'),
      onError: fail,
      filter: inboundFilter(this.#rules, name, fail),
      processingLatencyMs: simulation && timingMs(options, 'processingLatency'),
    }
    if (instance.corrupt) {
      const { hooks, registered } = attackerHooks(environment)
      // Not a spread: see `amended`.
      this.#corrupt = createCorruptNetwork(Object.assign({}, networkInit, hooks, { signing }))
      this.#attackerRegistered = registered
      this.attackerEndpoint = { direct: this.#corrupt }
    }
    this.#network = this.#corrupt?.honest ?? new HonestNetwork(networkInit)
    this.#context = createEngineContext({
      self,
      members,
      roles: Object.keys(protocol.roles),
      network: this.#corrupt ?? this.#network,
      underlay: opened.underlay,
      signing,
      clock,
      random,
      disk: faultyDisk(disk, this.#rules),
      emit,
      onError: fail,
    })
    this.#network.join()
  }

  get address(): string | undefined {
    return this.#opened.underlay.address
  }

  async serveAttacker({ options }: AttackerPort): Promise<void> {
    if (!this.#corrupt) return
    await this.#corrupt.serve(options)
    this.attackerEndpoint = { address: this.#corrupt.serverAddress as string }
  }

  command(command: NodeCommand): unknown {
    const { underlay } = this.#opened
    switch (command.type) {
      case 'ready':
        return underlay
          .ready?.({ except: command.except, timeout: command.timeoutMs })
          .then(() => this.#stack())
      case 'await-attacker':
        return this.#attackerRegistered
      case 'call':
        return this.#started.promise.then((engine) => answerCall(engine, command))
      case 'status':
        return statusOf(this.#engine)
      case 'stop':
        return this.#stop()
      case 'peers':
        underlay.setPeers?.(withoutApps(command.peers, this.#incarnation.plan))
        break
      case 'rules':
        for (const rule of command.added) this.#rules.add(rule)
        this.#rules.setPhases(command.phases)
        break
      case 'start':
        guard(() => this.#askStart(), this.#incarnation.fail)
        break
      case 'propose':
        for (const request of command.requests)
          guard(() => this.#arrive(request), this.#incarnation.fail)
        break
      case 'disallow':
        this.#network.setDisallowed(command.member, command.disallowed)
        break
      case 'topology':
        underlay.setTopology?.(command.topology)
    }
    return undefined
  }

  async kill(): Promise<void> {
    this.#halt()
    await Promise.allSettled([this.#opened.close?.(), this.#corrupt?.stop()])
  }

  #halt(): void {
    this.#network.stop()
    this.#incarnation.end()
  }

  #stack(): Stack {
    // `/yamux/1.0.0` is yamux.
    const connections = this.#opened.underlay.connections?.() ?? []
    const muxers = new Set(connections.flatMap(({ muxer }) => muxer?.split('/')[1] ?? []))
    const { router = 'chainsafe' } = this.#incarnation.instance.settings
    return { router, muxer: [...muxers].join('+') }
  }

  #askStart(): void {
    if (this.#startAsked) return
    this.#startAsked = true
    this.#rules.apply({ kind: 'startup', to: this.#incarnation.instance.name }, () => {
      if (!this.#early && !this.#engine) this.#start().catch(this.#incarnation.fail)
    })
    // A rule has put off the start. Until then the node is as good as down, and keeps nothing.
    if (!this.#early && !this.#engine) this.#network.release()
  }

  async #start(): Promise<void> {
    const { plan, instance, number, clock, emit } = this.#incarnation
    const early: ClientRequest[] = (this.#early = [])
    this.#network.join()
    emit({ kind: 'start', value: number })
    const { countBytesAfter } = instance.settings
    if (countBytesAfter !== undefined) {
      clock.after(number === 0 ? countBytesAfter : 0, () => this.#opened.underlay.sample?.('bytes'))
    }
    const { role } = instance
    const { roles } = plan.setup.protocol
    const returned = await roles[role]?.(this.#context)
    if (this.#incarnation.ended) return
    let engine: Engine
    try {
      engine = toEngine(returned, {
        role,
        factory: roles[role],
        hasClients: plan.info.clients.length > 0,
      })
    } catch (error) {
      // A mistake in how the test is written, not in how the member behaves.
      this.#failRun(asError(error))
      return
    }
    this.#engine = engine
    this.#early = undefined
    this.#started.resolve(engine)
    if (engine.tick) clock.every(instance.settings.tickInterval ?? 100, () => engine.tick?.())
    this.#network.release()
    for (const request of early) this.#propose(request)
  }

  #arrive(request: ClientRequest): void {
    const event = { kind: 'proposal', to: this.#incarnation.instance.name, request } as const
    this.#rules.apply(event, (result) => this.#propose(result.request))
  }

  #propose(request: ClientRequest): void {
    if (this.#incarnation.ended) return
    if (this.#engine) guard(() => this.#engine?.propose?.(request), this.#incarnation.fail)
    else this.#early?.push(request)
  }

  async #stop(): Promise<'starting' | undefined> {
    // The run may have ended in the middle of a start that is about to return.
    if (this.#early)
      await Promise.race([this.#started.promise, this.#incarnation.clock.sleep(START_GRACE_MS)])
    const answer = this.#early && 'starting'
    this.#network.stop()
    const { sampleInterval, countBytesAfter } = this.#incarnation.instance.settings
    if (sampleInterval !== undefined) this.#opened.underlay.sample?.()
    else if (countBytesAfter !== undefined) this.#opened.underlay.sample?.('bytes')
    try {
      await this.#engine?.stop?.()
    } catch (error) {
      this.#incarnation.fail(error)
    }
    this.#halt()
    return answer
  }
}
