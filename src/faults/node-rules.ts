import { toMs } from '../base/duration.js'
import { ConfigError, errorText } from '../base/errors.js'
import type { EventSink, NodeEvent } from '../codec/event.js'
import { copyValue } from '../codec/value.js'
import type { Clock } from '../engine/clock.js'
import type { Protocol } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { LinkGate } from '../network/outbound/link-gate.js'
import type { FaultEvent } from './event.js'
import { runMangler } from './mangler.js'
import { unreachableFrom } from './partition.js'
import { keepsDown, triggerTest, type MangleResult, type RuleData } from './rule-data.js'
import { compile, flatten, type Predicate, type Test } from './test.js'
import { faultOnLink, type LinkFault } from './view.js'

/** A rule goes through these in order, and never back. */
const PHASES = ['waiting', 'on', 'off'] as const
export type Phase = (typeof PHASES)[number]

export function isLater(phase: Phase, than: Phase): boolean {
  return PHASES.indexOf(phase) > PHASES.indexOf(than)
}

/** Begins the data of a `fault` event that reports what its rule threw. */
export const RULE_THREW = 'threw: '

export interface NodeRulesInit {
  readonly self: string
  readonly instances: readonly string[]
  readonly protocol: Protocol
  readonly clock: Clock
  readonly random: Random
  readonly gate: LinkGate
  readonly emit: EventSink
}

interface Entry {
  readonly rule: RuleData
  phase: Phase
  /** Picks the events that it acts on. Absent unless it is on, and has a verb for single events. */
  actsOn: Predicate | undefined
  /** Picks the event that moves it on to its next phase, if one does. */
  switchesOn: Predicate | undefined
  /** For `throttle`: when the link from each sender is free again. */
  freeAtMs?: Map<string | null, number>
}

/** One event on its way through the rules. */
interface Passage<E extends FaultEvent> {
  readonly messageId: string | undefined
  readonly deliver: (event: E) => void
}

const REMANGLES_AT_ONE_INSTANT_MAX = 100

/** The rules as one node applies them, in order. The runner tells it of other nodes' triggers. */
export class NodeRules {
  readonly #init: NodeRulesInit
  readonly #entries: Entry[] = []
  readonly #names = new Set<string>()
  readonly #listeners: (() => void)[] = []
  #watchesWrites = false

  constructor(init: NodeRulesInit) {
    this.#init = init
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0
  }

  get watchesWrites(): boolean {
    return this.#watchesWrites
  }

  /** Adds a rule, unless it has one of that name. It waits until its phase is set. */
  add(rule: RuleData): void {
    if (this.#names.has(rule.name)) return
    this.#names.add(rule.name)
    const after = triggerTest(rule.after)
    this.#watchesWrites ||= flatten([rule.match, after, triggerTest(rule.until)]).some(
      (test) => test.op === 'in' && test.field === 'kind' && test.values.includes('write'),
    )
    const switchesOn = this.#compile(rule, after)
    this.#entries.push({ rule, phase: 'waiting', actsOn: undefined, switchesOn })
  }

  /** Moves rules on, by position in the order that they were added. */
  setPhases(phases: readonly Phase[]): void {
    this.#entries.forEach((entry, index) => this.#advance(entry, phases[index] ?? 'waiting'))
  }

  /** The faults that are on for one link, for a member whose traffic is bytes and not messages. */
  faultsOn(from: string, to: string): (LinkFault & { readonly rule: string })[] {
    return this.#entries.flatMap(({ rule, phase }) => {
      const fault = phase === 'on' && faultOnLink(rule, this.#init.instances, [from, to])
      return fault ? { rule: rule.name, ...fault } : []
    })
  }

  /** Calls back each time a rule comes on or goes off. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener)
  }

  /** Calls `deliver` for what the rules make of an event: never, once or more, now or later. */
  apply<E extends FaultEvent>(event: E, deliver: (event: E) => void, messageId?: string): void {
    this.#enter(event, { deliver, messageId }, 0)
  }

  /**
   * Calls `land` when a write may go to the disk. One that sets off this node's own crash never
   * does, however long the runner takes to kill the node.
   */
  applyToWrite(land: () => void, tear: (random: Random) => unknown): void {
    const { self, random } = this.#init
    const event = { kind: 'write', to: self } as const
    const switched = this.#entries.filter((entry) => entry.switchesOn?.(event))
    const verbs = switched.flatMap(({ rule: { effect }, phase }) =>
      phase === 'waiting' && keepsDown(effect) && effect.nodes.includes(self) ? effect.verb : [],
    )
    const switchAll = (): void => switched.forEach((entry) => this.#switch(entry))
    if (verbs.includes('torn-write')) Promise.resolve(tear(random)).then(switchAll, switchAll)
    else switchAll()
    if (verbs.length === 0) this.#mangle(event, { deliver: land, messageId: undefined }, 0, 0)
  }

  #compile(rule: RuleData, test: Test | undefined): Predicate | undefined {
    if (!test) return undefined
    const passes = compile(test, this.#init)
    return (event) => {
      try {
        return passes(event)
      } catch (error) {
        this.#blame(rule, error)
        return false
      }
    }
  }

  /** The runner ends the run as an error of the scenario. This node is not at fault. */
  #blame({ name }: RuleData, error: unknown): void {
    this.#init.emit({ kind: 'fault', label: name, data: RULE_THREW + errorText(error) })
  }

  #advance(entry: Entry, phase: Phase): void {
    if (!isLater(phase, entry.phase)) return
    const { rule } = entry
    const { name, match, effect, until } = rule
    const on = phase === 'on'
    const acts = on && !('groups' in effect || 'nodes' in effect)
    entry.phase = phase
    entry.actsOn = acts ? this.#compile(rule, match) : undefined
    entry.switchesOn = on ? this.#compile(rule, triggerTest(until)) : undefined
    for (const listener of this.#listeners) listener()
    if (!('groups' in effect)) return
    const { gate, self, instances } = this.#init
    const mode = effect.verb === 'hold' ? 'hold' : 'drop'
    if (on) gate.cut({ name, mode }, unreachableFrom(self, effect, instances))
    else gate.repair(name)
  }

  #switch(entry: Entry): void {
    const coming = entry.phase === 'waiting'
    this.#advance(entry, coming ? 'on' : 'off')
    this.#init.emit({ kind: 'trigger', label: entry.rule.name, data: coming ? 'after' : 'until' })
  }

  // Triggers come first, so that they see an event even if an earlier rule is about to drop it.
  #enter<E extends FaultEvent>(event: E, passage: Passage<E>, remangles: number): void {
    for (const entry of this.#entries) if (entry.switchesOn?.(event)) this.#switch(entry)
    this.#mangle(event, passage, 0, remangles)
  }

  #mangle<E extends FaultEvent>(
    event: E,
    passage: Passage<E>,
    from: number,
    remangles: number,
  ): void {
    for (let index = from; index < this.#entries.length; index++) {
      const entry = this.#entries[index] as Entry
      if (!entry.actsOn?.(event)) continue
      const results = this.#act(entry, event, passage.messageId, remangles)
      if (results.length > 0) this.#passOn(results, event, passage, index + 1, remangles)
      return
    }
    passage.deliver(event)
  }

  /** Takes what one rule made of an event through the rules from `from` on. */
  #passOn<E extends FaultEvent>(
    results: readonly MangleResult[],
    event: E,
    passage: Passage<E>,
    from: number,
    remangles: number,
  ): void {
    // Results that hold one event would hand one message to the engine twice.
    const events = results.map((result, at) =>
      at > 0 && result.event === event ? copyValue(event) : (result.event as E),
    )
    results.forEach(({ delay = 0, remangle = false }, at) => {
      const delayMs = toMs(delay)
      const next = events[at] as E
      const goOn = (): void => {
        if (remangle) this.#enter(next, passage, delayMs === 0 ? remangles + 1 : 0)
        else this.#mangle(next, passage, from, remangles)
      }
      if (delayMs === 0) goOn()
      else this.#init.clock.after(delayMs, goOn)
    })
  }

  #act(
    entry: Entry,
    event: FaultEvent,
    messageId: string | undefined,
    remangles: number,
  ): readonly MangleResult[] {
    try {
      const results = this.#resultsOf(entry, event)
      const atOnce = ({ remangle, delay = 0 }: MangleResult): boolean =>
        Boolean(remangle) && toMs(delay) === 0
      if (remangles >= REMANGLES_AT_ONE_INSTANT_MAX && results.some(atOnce)) {
        throw new ConfigError('it mangles one event again without end')
      }
      this.#init.emit(this.#hit(entry.rule, event, results, messageId))
      return results
    } catch (error) {
      this.#blame(entry.rule, error)
      return []
    }
  }

  #resultsOf(entry: Entry, event: FaultEvent): readonly MangleResult[] {
    const { random, protocol, clock } = this.#init
    const { effect } = entry.rule
    switch (effect.verb) {
      case 'drop':
        return []
      case 'delay':
        return [{ event, delay: effect.ms, remangle: effect.remangle }]
      case 'jitter':
        return [{ event, delay: random.float() * effect.ms }]
      case 'duplicate':
        return [{ event }, { event, delay: random.float() * effect.ms }]
      case 'throttle': {
        if (event.kind !== 'message') throw new ConfigError('only messages can be throttled')
        const links = (entry.freeAtMs ??= new Map<string | null, number>())
        const queuedMs = Math.max(0, (links.get(event.from) ?? 0) - clock.now())
        const bytes = protocol.messages.encode(event.message).length
        const delay = queuedMs + (1000 * bytes) / effect.bytesPerSecond
        links.set(event.from, clock.now() + delay)
        return [{ event, delay }]
      }
      case 'mangle':
        return runMangler(effect.mangler, event, random, protocol.messages)
      default:
        return [{ event }]
    }
  }

  #hit(
    { name, effect }: RuleData,
    event: FaultEvent,
    results: readonly MangleResult[],
    messageId: string | undefined,
  ): NodeEvent {
    const hit: NodeEvent = { kind: 'fault', label: name, messageId, data: effect.verb }
    const delay = results.at(-1)?.delay
    if (delay !== undefined) hit.value = toMs(delay)
    if (effect.verb === 'mangle') hit.data = whatChanged(event, results)
    if (event.kind === 'proposal') return { type: 'proposal', peer: event.request.client, ...hit }
    if (event.kind !== 'message') return { type: event.kind, ...hit }
    if (effect.verb === 'duplicate')
      hit.payload = this.#init.protocol.messages.encode(event.message)
    for (const { event: result } of results) {
      if (result.kind !== 'message' || result.message === event.message) continue
      hit.payload = this.#init.protocol.messages.encode(result.message)
    }
    hit.channel = event.channel
    hit.type = event.message.type
    hit.peer = event.from ?? undefined
    return hit
  }
}

function whatChanged(event: FaultEvent, results: readonly MangleResult[]): string {
  if (results.length === 0) return 'drop'
  if (results.some((result) => result.event !== event)) return 'rewrite'
  if (results.length > 1) return 'duplicate'
  return results[0]?.delay ? 'delay' : 'pass'
}
