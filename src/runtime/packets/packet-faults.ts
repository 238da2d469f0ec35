import { toMs } from '../../base/duration.js'
import { isLater, type Phase } from '../../faults/node-rules.js'
import type { RuleData } from '../../faults/rule-data.js'
import type { RunTool } from '../../members/spawned/tools.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { Runner } from '../runtime.js'
import type { Count } from './count.js'
import { Dropper, type Drop } from './filter.js'
import { packetRuleOf, type PacketRule } from './packet-rule.js'
import { Shaper, type Slowing } from './shaper.js'
import { probeKernel, type KernelSupport } from './support.js'

export interface PacketFaultsInit {
  readonly plan: Plan
  readonly runner: Pick<Runner, 'record' | 'fail'>
  /** The IPv4 address of each instance, by name. */
  readonly hosts: Readonly<Record<string, string>>
  readonly toolsOf: (instance: Instance) => RunTool
}

/** One instance's part of the kernel. It drops what arrives, and slows what leaves. */
interface Host {
  readonly name: string
  readonly dropper: Dropper | undefined
  readonly shaper: Shaper
}

const COUNT_MS = 1000
/** In place of a rule's position, for the packets of a host that has been silenced. */
const SILENCE = -1

function slowingOf({ action, ms, bytesPerSecond }: PacketRule): Partial<Slowing> {
  if (action === 'throttle') return { bitsPerSecond: 8 * bytesPerSecond }
  return action === 'jitter' ? { jitterMs: ms } : { delayMs: ms }
}

/** Has the kernel apply a run's rules to the packets of programs, and reports what it counts. */
export class PacketFaults {
  readonly #init: PacketFaultsInit
  readonly #support: KernelSupport
  readonly #hosts: readonly Host[]
  /** In the order of the run's rules. Undefined for one that the kernel has no part in. */
  readonly #rules: (PacketRule | undefined)[]
  readonly #silenced = new Set<string>()
  #phases: readonly Phase[]
  /** The last piece of work. Each waits for the one before. */
  #work: Promise<unknown> = Promise.resolve()
  #timer: NodeJS.Timeout | undefined
  #closed = false

  private constructor(init: PacketFaultsInit, support: KernelSupport) {
    const { plan, toolsOf } = init
    this.#init = init
    this.#support = support
    this.#rules = plan.rules.map((rule) => packetRuleOf(rule, plan, support))
    this.#phases = plan.rules.map(({ after }) => {
      return typeof after !== 'object' && toMs(after ?? 0) === 0 ? 'on' : 'waiting'
    })
    this.#hosts = plan.instances.map((instance) => ({
      name: instance.name,
      dropper: support.filter && new Dropper(support.filter, toolsOf(instance)),
      shaper: new Shaper(toolsOf(instance)),
    }))
  }

  /**
   * Refuses the rules that this kernel cannot apply. Programs send as soon as they start, so the
   * rules that are on from the start are in force when this resolves.
   */
  static async open(init: PacketFaultsInit): Promise<PacketFaults> {
    const first = init.plan.instances[0] as Instance
    const faults = new PacketFaults(init, await probeKernel(init.toolsOf(first)))
    await faults.#apply()
    faults.#countLater()
    return faults
  }

  /** Resolves once the rules are in force. `added` are those that came after the plan's. */
  async setRules(added: readonly RuleData[], phases: readonly Phase[]): Promise<void> {
    const { plan } = this.#init
    for (const rule of added.slice(this.#rules.length - plan.rules.length)) {
      // It keeps its place even if it is refused.
      const at = this.#rules.push(undefined) - 1
      this.#rules[at] = packetRuleOf(rule, plan, this.#support)
    }
    this.#phases = phases.map((phase, at) => {
      const before = this.#phases[at] ?? phase
      return isLater(before, phase) ? before : phase
    })
    await this.#apply()
  }

  /** While an instance is silenced nothing from it arrives, not even the end of a connection. */
  async silence(name: string, silenced: boolean): Promise<void> {
    if (silenced === this.#silenced.has(name)) return
    this.#silenced[silenced ? 'add' : 'delete'](name)
    await this.#apply()
  }

  /** The instances from which `name` hears nothing just now, or which hear nothing from it. */
  cutOffFrom(name: string): string[] {
    return this.#active()
      .filter(({ rule }) => rule.needs === 'drop' && rule.percent === 100)
      .flatMap(({ rule }) => rule.links.filter((ends) => ends.includes(name)).flat())
      .filter((other) => other !== name)
  }

  /** Records the packets that each rule has touched since the last count. */
  count(): Promise<void> {
    return this.#onEveryHost(({ dropper, shaper }) => [dropper?.count(), shaper.count()])
  }

  close(): void {
    this.#closed = true
    clearTimeout(this.#timer)
  }

  #countLater(): void {
    if (this.#closed) return
    const fail = (error: unknown): void => this.#init.runner.fail(error)
    const count = (): void => void this.count().then(() => this.#countLater(), fail)
    this.#timer = setTimeout(count, COUNT_MS).unref()
  }

  #active(): { fault: number; rule: PacketRule }[] {
    return this.#rules.flatMap((rule, fault) =>
      rule && this.#phases[fault] === 'on' ? { fault, rule } : [],
    )
  }

  #apply(): Promise<void> {
    const hostOf = (name: string): string => this.#init.hosts[name] as string
    return this.#onEveryHost(({ name, dropper, shaper }) => {
      const silent = [...this.#silenced].filter((other) => other !== name)
      const drops: Drop[] = silent.map((from) => {
        return { fault: SILENCE, peer: hostOf(from), percent: 100 }
      })
      const slowings: Slowing[] = []
      for (const { fault, rule } of this.#active()) {
        for (const [from, to] of rule.links) {
          if (rule.needs === 'drop') {
            if (to === name) drops.push({ fault, peer: hostOf(from), percent: rule.percent })
          } else if (from === name) slowings.push({ fault, peer: hostOf(to), ...slowingOf(rule) })
        }
      }
      return [dropper?.set(drops), shaper.set(slowings)]
    })
  }

  #onEveryHost(work: (host: Host) => (Promise<Count[]> | undefined)[]): Promise<void> {
    const onHost = async (host: Host): Promise<void> => {
      const answers = work(host).filter((answer) => answer !== undefined)
      for (const counts of await Promise.all(answers)) this.#record(host.name, counts)
    }
    const done = this.#work.then(async () => {
      if (!this.#closed) await Promise.all(this.#hosts.map(onHost))
    })
    this.#work = done.catch(() => undefined)
    return done
  }

  /** As for messages, the event is the receiver's, and its peer is the sender. */
  #record(name: string, counts: readonly Count[]): void {
    const { runner, hosts } = this.#init
    for (const { fault, peer: host, packets } of counts) {
      const rule = this.#rules[fault]
      if (!rule || packets <= 0) continue
      const other = Object.keys(hosts).find((each) => hosts[each] === host) as string
      const dropped = rule.needs === 'drop'
      runner.record(dropped ? name : other, {
        kind: 'fault',
        label: rule.name,
        peer: dropped ? other : name,
        type: 'packets',
        value: packets,
        data: dropped ? 'drop' : rule.action,
      })
    }
  }
}
