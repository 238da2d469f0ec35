import { toMs } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import type { EventSink, NodeEvent } from '../codec/event.js'
import type { Clock } from '../engine/clock.js'
import type { Protocol } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { LinkGate } from '../network/outbound/link-gate.js'
import type { FaultEvent } from './event.js'
import { unreachableFrom } from './partition.js'
import { triggerTest, type Effect, type MangleResult, type RuleData, type Trigger } from './rule.js'
import { compile, type Predicate } from './test.js'

/** A rule goes through these in order, and never back. */
const PHASES = ['waiting', 'on', 'off'] as const
export type Phase = (typeof PHASES)[number]

export function isLater(phase: Phase, than: Phase): boolean {
  return PHASES.indexOf(phase) > PHASES.indexOf(than)
}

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
}

/** One event on its way through the rules. */
interface Passage<E extends FaultEvent> {
  readonly messageId: string | undefined
  readonly deliver: (event: E) => void
}

const STANDING_VERBS: readonly Effect['verb'][] = ['partition', 'hold', 'crash', 'pause']
const REMANGLES_AT_ONE_INSTANT_MAX = 100

/** The rules as one node applies them, in order. The runner tells it of other nodes' triggers. */
export class NodeRules {
  readonly #init: NodeRulesInit
  readonly #entries: Entry[] = []

  constructor(init: NodeRulesInit) {
    this.#init = init
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0
  }

  /** Adds a rule, unless it has one of that name. It waits until its phase is set. */
  add(rule: RuleData): void {
    if (this.#entries.some((entry) => entry.rule.name === rule.name)) return
    const switchesOn = this.#switchFor(rule.after)
    this.#entries.push({ rule, phase: 'waiting', actsOn: undefined, switchesOn })
  }

  /** Moves rules on, by position in the order that they were added. */
  setPhases(phases: readonly Phase[]): void {
    this.#entries.forEach((entry, index) => this.#advance(entry, phases[index] ?? 'waiting'))
  }

  /** Calls `deliver` for what the rules make of an event: never, once or more, now or later. */
  apply<E extends FaultEvent>(event: E, deliver: (event: E) => void, messageId?: string): void {
    this.#enter(event, { deliver, messageId }, 0)
  }

  #switchFor(trigger: Trigger | undefined): Predicate | undefined {
    const test = triggerTest(trigger)
    return test && compile(test, this.#init)
  }

  #advance(entry: Entry, phase: Phase): void {
    if (!isLater(phase, entry.phase)) return
    const { name, match, effect, until } = entry.rule
    const on = phase === 'on'
    const acts = on && !STANDING_VERBS.includes(effect.verb)
    entry.phase = phase
    entry.actsOn = acts ? compile(match, this.#init) : undefined
    entry.switchesOn = on ? this.#switchFor(until) : undefined
    if (!('groups' in effect)) return
    const { gate, self, instances } = this.#init
    const mode = effect.verb === 'hold' ? 'hold' : 'drop'
    if (on) gate.cut({ name, mode }, unreachableFrom(self, effect, instances))
    else gate.repair(name)
  }

  // Triggers come first, so that they see an event even if an earlier rule is about to drop it.
  #enter<E extends FaultEvent>(event: E, passage: Passage<E>, remangles: number): void {
    for (const entry of this.#entries) {
      if (!entry.switchesOn?.(event)) continue
      const coming = entry.phase === 'waiting'
      this.#advance(entry, coming ? 'on' : 'off')
      this.#init.emit({ kind: 'trigger', label: entry.rule.name, data: coming ? 'after' : 'until' })
    }
    this.#mangle(event, passage, 0, remangles)
  }

  #mangle<E extends FaultEvent>(
    event: E,
    passage: Passage<E>,
    from: number,
    remangles: number,
  ): void {
    for (let index = from; index < this.#entries.length; index++) {
      const { rule, actsOn } = this.#entries[index] as Entry
      if (!actsOn?.(event)) continue
      const results = this.#resultsOf(rule, event) as readonly MangleResult<E>[]
      this.#init.emit(this.#hit(rule, event, results, passage.messageId))
      for (const { event: next, delay = 0, remangle = false } of results) {
        const delayMs = toMs(delay)
        if (remangle && delayMs === 0 && remangles >= REMANGLES_AT_ONE_INSTANT_MAX) {
          throw new ConfigError(`the rule "${rule.name}" mangles one event again without end`)
        }
        const goOn = (): void => {
          if (remangle) this.#enter(next, passage, delayMs === 0 ? remangles + 1 : 0)
          else this.#mangle(next, passage, index + 1, remangles)
        }
        if (delayMs === 0) goOn()
        else this.#init.clock.after(delayMs, goOn)
      }
      return
    }
    passage.deliver(event)
  }

  #resultsOf({ name, effect }: RuleData, event: FaultEvent): readonly MangleResult[] {
    const { random } = this.#init
    switch (effect.verb) {
      case 'drop':
        return []
      case 'delay':
        return [{ event, delay: effect.ms, remangle: effect.remangle }]
      case 'jitter':
        return [{ event, delay: random.float() * effect.ms }]
      case 'duplicate':
        return [{ event }, { event: structuredClone(event), delay: random.float() * effect.ms }]
      case 'mangle':
        return checkResults(name, effect.mangler(event, random))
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
    if (event.kind === 'startup') return { ...hit, type: 'startup' }
    if (event.kind === 'proposal') return { ...hit, type: 'proposal', peer: event.request.client }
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

function checkResults(rule: string, results: readonly MangleResult[]): readonly MangleResult[] {
  const given: unknown = results
  if (Array.isArray(given) && given.every((each?: Partial<MangleResult>) => each?.event)) {
    return results
  }
  throw new ConfigError(
    `the mangler of the rule "${rule}" must return a list such as [{ event }], or [] to drop`,
  )
}

function whatChanged(event: FaultEvent, results: readonly MangleResult[]): string {
  if (results.length === 0) return 'drop'
  if (results.some((result) => result.event !== event)) return 'rewrite'
  if (results.length > 1) return 'duplicate'
  return results[0]?.delay ? 'delay' : 'pass'
}
