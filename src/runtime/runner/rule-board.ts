import { deferred, type Deferred } from '../../base/deadline.js'
import { ConfigError, errorText } from '../../base/errors.js'
import type { Clock } from '../../engine/clock.js'
import { isLater, RULE_THREW, type Phase } from '../../faults/node-rules.js'
import { triggerTest, type RuleData, type Trigger } from '../../faults/rule-data.js'
import { holdsFunctions, validateRule } from '../../faults/validate.js'
import {
  startCondition,
  type Condition,
  type ConditionWatcher,
} from '../../scenario/checks/conditions.js'
import { withUniqueName, type Plan } from '../../scenario/plan.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Runner } from '../runtime.js'
import type { Fleet } from './fleet.js'
import { Outages } from './outages.js'

export interface RuleBoardInit {
  readonly plan: Plan
  readonly fleet: Fleet
  readonly clock: Clock
  readonly runner: Runner
  readonly inProcess: boolean
}

interface Entry {
  readonly rule: RuleData
  phase: Phase
  /** Watches the trace for what moves the rule on, if that is a condition. */
  watcher?: ConditionWatcher
  /** Resolves once it is off, and its nodes are back. Made when it is first needed. */
  over?: Deferred<void>
}

const overOf = (entry: Entry): Deferred<void> => (entry.over ??= deferred())

/** The runner's side of the rules: it holds their phases, and crashes and pauses nodes for them. */
export class RuleBoard {
  readonly outages: Outages
  readonly #init: RuleBoardInit
  readonly #entries = new Map<string, Entry>()
  /** The rules that came after the plan's, as nodes need them. */
  readonly #added: RuleData[] = []

  constructor(init: RuleBoardInit) {
    this.#init = init
    this.outages = new Outages(init.fleet)
    for (const rule of init.plan.rules) this.#entries.set(rule.name, { rule, phase: 'waiting' })
  }

  get rules(): RuleData[] {
    return [...this.#entries.values()].map(({ rule }) => rule)
  }

  /** Called just before the engines start. */
  async start(): Promise<void> {
    if (this.#entries.size === 0) return
    await Promise.all([...this.#entries.values()].map((entry) => this.#arm(entry)))
    await this.#publish()
  }

  /** Resolves with the rule's name once every running node has it. */
  async add(given: RuleData): Promise<string> {
    const { plan, inProcess } = this.#init
    validateRule(given, plan.vocabulary)
    if (!inProcess && holdsFunctions(given)) {
      throw new ConfigError(
        `the rule "${given.name}" holds a function, which cannot reach another process; ` +
          "put it in the scenario's faults",
      )
    }
    const rule = withUniqueName(given, this.rules)
    const entry: Entry = { rule, phase: 'waiting' }
    const forNodes = (trigger?: Trigger): Trigger | undefined => {
      const test = triggerTest(trigger)
      return test && { test }
    }
    this.#entries.set(rule.name, entry)
    this.#added.push({ ...rule, after: forNodes(rule.after), until: forNodes(rule.until) })
    await this.#arm(entry)
    await this.#publish()
    return rule.name
  }

  async remove(name: string): Promise<void> {
    const entry = this.#entries.get(name)
    if (entry) await this.#trip(entry, 'off')
  }

  /** Resolves once every rule that has an end is over. */
  async healed(): Promise<void> {
    const ending = [...this.#entries.values()].filter(
      ({ rule }) => (rule.until ?? rule.expiresMs) !== undefined,
    )
    await Promise.all(ending.map((entry) => overOf(entry).promise))
  }

  onEvent(event: TraceEvent): void {
    const { kind, node, label = '', data } = event
    const named = kind === 'trigger' || kind === 'fault' ? this.#entries.get(label) : undefined
    if (named && typeof data === 'string' && data.startsWith(RULE_THREW)) {
      this.#blame(named, `at ${node}: ${data.slice(RULE_THREW.length)}`)
      return
    }
    if (named && kind === 'trigger' && node !== 'runner') {
      this.#inBackground(this.#move(named, data === 'after' ? 'on' : 'off'))
    }
    if (kind === 'fault' && named?.rule.effect.verb === 'crash-and-restart') {
      this.#bounce(named.rule.effect.node ?? node, named.rule.effect.ms)
    }
    for (const entry of this.#entries.values()) {
      if (!entry.watcher || !this.#isMet(entry, entry.watcher, event)) continue
      entry.watcher = undefined
      this.#inBackground(this.#trip(entry, entry.phase === 'waiting' ? 'on' : 'off'))
    }
  }

  #isMet(entry: Entry, watcher: ConditionWatcher, event: TraceEvent): boolean {
    try {
      return watcher.onEvent(event)
    } catch (error) {
      this.#blame(entry, `in its trigger: ${errorText(error)}`)
      return false
    }
  }

  #blame({ rule }: Entry, detail: string): void {
    this.#init.runner.fail(new ConfigError(`the rule "${rule.name}" threw ${detail}`))
  }

  async #arm(entry: Entry): Promise<void> {
    if (entry.rule.expiresMs !== undefined) this.#await(entry, entry.rule.expiresMs, 'off')
    if (entry.rule.after !== undefined) this.#await(entry, entry.rule.after, 'on')
    else {
      entry.phase = 'on'
      await this.#enter(entry, 'waiting')
    }
  }

  // A trigger that is a matcher needs nothing here: nodes report it.
  #await(entry: Entry, trigger: Trigger, next: Phase): void {
    const { clock, plan } = this.#init
    if (typeof trigger !== 'object') clock.after(trigger, () => this.#trip(entry, next))
    else if ('watch' in trigger) entry.watcher = startCondition(trigger as Condition, plan.info)
  }

  async #trip(entry: Entry, phase: Phase): Promise<void> {
    if (!isLater(phase, entry.phase)) return
    const moved = this.#move(entry, phase)
    const data = phase === 'on' ? 'after' : 'until'
    this.#init.runner.record('runner', { kind: 'trigger', label: entry.rule.name, data })
    await moved
  }

  async #move(entry: Entry, phase: Phase): Promise<void> {
    const before = entry.phase
    if (!isLater(phase, before)) return
    entry.phase = phase
    entry.watcher = undefined
    await Promise.all([this.#publish(), this.#enter(entry, before)])
    if (phase === 'off') overOf(entry).resolve()
  }

  async #enter(entry: Entry, before: Phase): Promise<void> {
    const { runner } = this.#init
    const { name, effect, until } = entry.rule
    const on = entry.phase === 'on'
    if (on && until !== undefined) this.#await(entry, until, 'off')
    if (!('nodes' in effect) || !(on || before === 'on')) return
    await Promise.all(
      effect.nodes.map(async (node) => {
        await (on ? this.outages.begin(node, effect) : this.outages.end(node, effect))
        if (on) runner.record(node, { kind: 'fault', label: name, data: effect.verb })
      }),
    )
  }

  // From a timer, so that the event which matched is handled before the node goes down.
  #bounce(node: string, downtimeMs: number): void {
    const { fleet, clock } = this.#init
    clock.after(0, async () => {
      if (fleet.stateOf(node) === 'dead') return
      const effect = { verb: 'crash', nodes: [node] } as const
      await this.outages.begin(node, effect)
      await clock.sleep(downtimeMs)
      await this.outages.end(node, effect)
    })
  }

  #publish(): Promise<void> {
    const phases = [...this.#entries.values()].map(({ phase }) => phase)
    return this.#init.fleet.set('rules', undefined, {
      type: 'rules',
      added: [...this.#added],
      phases,
    })
  }

  #inBackground(work: Promise<void>): void {
    work.catch((error: unknown) => this.#init.runner.fail(error))
  }
}
