import type { AttackerEndpoint } from '../../attacker/link/endpoint.js'
import { deferred } from '../../base/deadline.js'
import { ConfigError } from '../../base/errors.js'
import { sortOf } from '../../base/user-function.js'
import { CorruptApplication } from '../../corrupt/streams/corrupt-application.js'
import { openStorage } from '../../engine/storage.js'
import { faultyDisk } from '../../faults/faulty-disk.js'
import { NodeRules } from '../../faults/node-rules.js'
import type { FreshModule } from '../../sim/modules/fresh-module.js'
import { unowned } from '../../sim/owner/owner.js'
import { attackerHooks } from '../attacker-hooks.js'
import { answerCall } from '../calls.js'
import type { NodeCommand } from '../command.js'
import type { HostedEnvironment, HostedNode, KillOptions } from '../kind.js'
import { AppNetwork } from './app-network.js'
import type { AppContext, AppPeer } from './context.js'
import { rosterOf } from './roster.js'

/** What an application's start function returns. */
interface Offered {
  status?(): unknown
  stop?(): unknown
}

const START_GRACE_MS = 3000

const asPeer = ({ name, peerId, address }: AppPeer): AppPeer => ({ name, peerId, address })

/** One incarnation of an application. The same on every runtime. */
export class AppNode implements HostedNode {
  attackerEndpoint: AttackerEndpoint | undefined
  readonly #environment: HostedEnvironment
  readonly #rules: NodeRules
  readonly #network: AppNetwork
  readonly #started = deferred<Offered>()
  #exports: Record<string, unknown> | undefined
  #corrupt: CorruptApplication | undefined
  #attackerRegistered: Promise<void> | undefined
  #starting: Promise<void> | undefined
  #offered: Offered | undefined

  private constructor(environment: HostedEnvironment) {
    const { plan, instance, clock, random, gate, emit } = environment.incarnation
    this.#environment = environment
    this.#rules = new NodeRules({
      self: instance.name,
      instances: plan.vocabulary.nodes,
      random: random.fork('faults'),
      protocol: plan.setup.protocol,
      clock,
      gate,
      emit,
    })
    for (const rule of plan.rules) this.#rules.add(rule)
    this.#network = new AppNetwork(environment, this.#rules)
  }

  /** Opens the node's port and loads its module. The start function awaits the `start` command. */
  static async open(environment: HostedEnvironment, module: FreshModule): Promise<AppNode> {
    const node = new AppNode(environment)
    try {
      await node.#network.open()
      if (environment.incarnation.instance.corrupt) await node.#awaitAttacker()
      await module(environment.simulation).then(
        (exports) => (node.#exports = exports),
        environment.incarnation.fail,
      )
      return node
    } catch (error) {
      await node.kill()
      throw error
    }
  }

  get address(): string | undefined {
    return this.#network.address
  }

  command(command: NodeCommand): unknown {
    switch (command.type) {
      case 'await-attacker':
        return this.#attackerRegistered
      case 'start':
        return (this.#starting ??= this.#start().catch(this.#environment.incarnation.fail))
      case 'call':
        return this.#started.promise.then((offered) => answerCall(offered, command))
      case 'status':
        return this.#offered?.status?.()
      case 'topology':
        return this.#network.dialer.setTopology(command.topology)
      case 'stop':
        return this.#stop()
      case 'peers':
        this.#network.setPeers(command.peers)
        break
      case 'rules':
        for (const rule of command.added) this.#rules.add(rule)
        this.#rules.setPhases(command.phases)
        break
      case 'disallow':
        this.#network.setDisallowed(command.member, command.disallowed)
    }
    return undefined
  }

  async kill({ silent = false }: KillOptions = {}): Promise<void> {
    this.#network.close(silent)
    this.#environment.incarnation.end()
    await Promise.allSettled([this.#corrupt?.stop()])
  }

  async #awaitAttacker(): Promise<void> {
    const { incarnation, members, attackerPort } = this.#environment
    const { plan, instance, random, emit } = incarnation
    const { hooks, registered } = attackerHooks(this.#environment)
    const corrupt = new CorruptApplication({
      ...hooks,
      members,
      emit,
      network: plan.network,
      self: instance.member,
      random: random.fork('corrupt'),
      tap: this.#network.tap,
      dial: (peer) => this.#network.dial(peer),
      run: (work) => incarnation.owner.run(work),
    })
    this.#corrupt = corrupt
    this.#attackerRegistered = registered
    this.attackerEndpoint = { direct: corrupt }
    if (!attackerPort) return
    await unowned(() => corrupt.serve(attackerPort.options))
    this.attackerEndpoint = { address: corrupt.serverAddress as string }
  }

  async #start(): Promise<void> {
    const { incarnation, failRun } = this.#environment
    const { instance, number, emit } = incarnation
    const start = this.#exports?.default
    const refuse = (what: string): void =>
      failRun(new ConfigError(`the application of ${instance.name} ${what}`))
    // A module that threw as it loaded has failed the run already.
    if (!this.#exports) return
    if (typeof start !== 'function') {
      refuse(`must have its start function as its default export, which is ${sortOf(start)}`)
      return
    }
    emit({ kind: 'start', value: number })
    const offered: unknown = (await Reflect.apply(start, undefined, [this.#context()])) ?? {}
    if (typeof offered !== 'object') {
      refuse(`must return an object of functions, such as { stop }, not ${sortOf(offered)}`)
      return
    }
    this.#offered = offered as Offered
    await this.#network.join()
    this.#started.resolve(this.#offered)
  }

  #context(): AppContext {
    const { incarnation, disk, dataDir } = this.#environment
    const { plan, instance, emit } = incarnation
    const roster = rosterOf(plan)
    const others = roster.all.filter((each) => each.instance.member !== instance.member)
    return {
      libp2p: this.#network.options(openStorage(faultyDisk(disk, this.#rules))),
      self: asPeer(roster.get(instance.name)),
      peers: [...others, ...this.#network.spawned.all].map(asPeer),
      params: structuredClone(plan.params),
      get dataDir() {
        return unowned(dataDir)
      },
      observe: (label, data) => {
        if (typeof label !== 'string') throw new ConfigError('observe takes a kind, then its data')
        emit({ kind: 'observe', label, data })
      },
    }
  }

  async #stop(): Promise<'starting' | undefined> {
    const { incarnation } = this.#environment
    const isStarting = (): boolean => this.#starting !== undefined && !this.#offered
    // The run may have ended in the middle of a start that is about to return.
    if (isStarting()) await Promise.race([this.#starting, incarnation.clock.sleep(START_GRACE_MS)])
    const answer = isStarting() ? 'starting' : undefined
    this.#network.tap.stop()
    this.#network.dialer.stop()
    try {
      await this.#offered?.stop?.()
    } catch (error) {
      incarnation.fail(error)
    }
    incarnation.end()
    return answer
  }
}
