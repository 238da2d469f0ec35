import { ConfigError } from '../../base/errors.js'
import { checkKnown, keysOf, listSome } from '../../base/text.js'
import { checkFunction, checkMethods, checkOptionKeys } from '../../base/user-function.js'
import { isMatch, mustBe } from '../../base/user-function.js'
import { EVENT_KINDS, type EventKind } from '../../codec/event.js'
import type { TraceEvent } from '../../trace/types.js'
import { checkKind, OtherKinds } from './other-kinds.js'
import { checkSelection, selectNodes, type NodeSelection, type RunInfo } from './run-info.js'
import { blaming, copyEvent, copyRunInfo, hooksFrom, isTrusted, trusted } from './user-code.js'

/** Reads one run's events until its condition is met. */
export interface ConditionWatcher {
  /** Returns true once the condition is met. It is not called again after that. */
  onEvent(event: TraceEvent): boolean
  /** What it still waits for, for the error at a deadline. */
  missing?(): string
}

/** A condition that is being watched. */
export interface StartedCondition extends Required<ConditionWatcher> {
  /** Why the condition is met whatever happens, if that is so. */
  readonly vacuous?: string | undefined
}

/** Something that comes true during a run, judged from the trace. */
export interface Condition {
  /** What it waits for, in a few words. */
  readonly description: string
  /** Called once for each wait, so state belongs in here. */
  readonly watch: (run: RunInfo) => ConditionWatcher
}

/** How often and where something must happen. */
export interface CountOptions {
  /** How often it must happen at each node. Default: 1. */
  readonly count?: number
  /** Where it must happen. Default: at the honest nodes. */
  readonly by?: NodeSelection
  /** At how many of those nodes. Default: all. */
  readonly atLeast?: number
  /** Which events count, as in `Array.filter`. Default: all. */
  readonly where?: (event: TraceEvent) => boolean
}

const COUNT_KEYS = keysOf<CountOptions>({ count: 0, by: 0, atLeast: 0, where: 0 })

/** Refuses anything but a condition. `what` says where it was given. */
export function checkCondition(what: string, condition: unknown): void {
  const given = Object(condition) as Partial<Condition>
  // A check has a `watch` too, and would count as met when it breaks.
  if (typeof given.watch === 'function' && !('expected' in given)) return
  throw new ConfigError(`${what} must be one condition, such as observed('commit') or allOf(a, b)`)
}

/**
 * Starts a condition for one wait. A user's condition gets copies of all that it reads, and what it
 * throws is reported under its description.
 */
export function startCondition(condition: Condition, run: RunInfo): StartedCondition {
  if (isTrusted(condition.watch)) return condition.watch(run) as StartedCondition
  checkCondition('what is waited for', condition)
  const { description = 'of your own' } = condition as Partial<Condition>
  const culprit = `the condition "${description}"`
  const hooks = blaming(culprit, () => {
    const made = hooksFrom(condition.watch(copyRunInfo(run)), '{ onEvent }')
    checkMethods('it', made, ['onEvent', 'missing'], {}, condition.watch)
    checkFunction('onEvent', Reflect.get(made, 'onEvent'))
    return made
  })
  return {
    onEvent: (event) => blaming(culprit, () => isMatch('onEvent', hooks.onEvent(copyEvent(event)))),
    missing: () => blaming(culprit, () => hooks.missing?.() ?? description),
  }
}

function counted(
  kind: EventKind,
  label: string | undefined,
  what: string,
  { count = 1, by, atLeast, where }: CountOptions,
): Condition {
  const option = (key: string): string => `"${key}" of the condition ${what}`
  for (const [key, value] of Object.entries<unknown>({ count, atLeast: atLeast ?? 1 })) {
    if (typeof value !== 'number') throw mustBe(option(key), 'a number', value)
  }
  checkSelection(option('by'), by)
  const test = option('where')
  if (where !== undefined) checkFunction(test, where, '({ data }) => data.height > 2')
  const counts = (event: TraceEvent): boolean =>
    !where ||
    isMatch(
      test,
      blaming(test, () => where(copyEvent(event))),
    )

  const watch = (run: RunInfo): StartedCondition => {
    const lagging = new Map([...selectNodes(run, by)].map((node) => [node, 0]))
    const needed = atLeast ?? lagging.size
    if (!(count >= 0) || !(needed >= 1 && needed <= lagging.size)) {
      const asked = `a count of ${count} at ${needed} of ${lagging.size} nodes`
      throw new ConfigError(`the condition ${what} asks for ${asked}`)
    }
    const spare = lagging.size - needed
    if (count === 0) lagging.clear()
    const others = kind === 'observe' && label !== undefined ? new OtherKinds(label) : undefined
    return {
      vacuous: count === 0 ? `${what} asks for a count of 0` : undefined,
      onEvent(event) {
        others?.add(event)
        const matches = event.kind === kind && (label === undefined || event.label === label)
        const seen = matches ? lagging.get(event.node) : undefined
        if (seen !== undefined && counts(event)) {
          if (seen + 1 >= count) lagging.delete(event.node)
          else lagging.set(event.node, seen + 1)
        }
        return lagging.size <= spare
      },
      missing() {
        const tallies = [...lagging].map(([node, seen]) => `${node} has ${seen} of ${count}`)
        return `${what}: ${listSome(tallies)}${others?.hint() ?? ''}`
      },
    }
  }
  return { description: count === 1 ? what : `${count} times ${what}`, watch: trusted(watch) }
}

/**
 * Members have called `observe(kind)`: by default, every honest one once.
 *
 * @example
 * ```ts
 * import { observed } from 'turncoat'
 *
 * const until = observed('commit', { count: 10, atLeast: 3 })
 * ```
 */
export function observed(kind: string, options: CountOptions = {}): Condition {
  checkKind('observed()', kind)
  checkOptionKeys('observed()', options, COUNT_KEYS)
  return counted('observe', kind, `"${kind}" observed`, options)
}

/**
 * Events of any kind have happened: by default, one at every honest node.
 *
 * @example
 * ```ts
 * import { happened } from 'turncoat'
 *
 * const until = happened('drop', { label: 'duplicate', by: 'peer-1' })
 * ```
 */
export function happened(
  kind: EventKind,
  options: CountOptions & { readonly label?: string } = {},
): Condition {
  checkKnown('happened()', 'kind of event', [kind], EVENT_KINDS)
  checkOptionKeys('happened()', options, ['label', ...COUNT_KEYS])
  const { label } = options
  if (typeof (label ?? '') !== 'string') throw mustBe('"label" of happened()', 'text', label)
  return counted(kind, label, label === undefined ? kind : `${kind} "${label}"`, options)
}

/** The nodes, by default the honest ones, have acknowledged every request of every client. */
export function drained(options: Pick<CountOptions, 'by'> = {}): Condition {
  checkOptionKeys('drained()', options, ['by'])
  checkSelection('"by" of drained()', options.by)
  const watch = (run: RunInfo): StartedCondition => {
    const lagging = new Map<string, { done: number; total: number }>()
    for (const node of selectNodes(run, options.by)) {
      for (const { name, total } of run.clients) {
        if (total > 0) lagging.set(`${name} at ${node}`, { done: 0, total })
      }
    }
    return {
      vacuous: lagging.size === 0 ? 'drained() has no request of a client to wait for' : undefined,
      onEvent({ kind, label, node, value = 0 }) {
        if (kind === 'acknowledge') {
          const pair = `${String(label)} at ${node}`
          const entry = lagging.get(pair)
          if (entry) entry.done = value
          if (entry && value >= entry.total) lagging.delete(pair)
        }
        return lagging.size === 0
      },
      missing: () =>
        listSome([...lagging].map(([pair, { done, total }]) => `${pair} has ${done} of ${total}`)),
    }
  }
  return { description: 'clients drained', watch: trusted(watch) }
}

function combined(name: 'allOf' | 'anyOf', conditions: readonly Condition[]): Condition {
  for (const condition of conditions) checkCondition(`each argument of ${name}()`, condition)
  const all = name === 'allOf'
  const watch = (run: RunInfo): StartedCondition => {
    const open = new Set(conditions.map((each) => startCondition(each, run)))
    const reasons = [...open].flatMap((part) => part.vacuous ?? [])
    const isVacuous = all ? reasons.length === open.size : reasons.length > 0
    return {
      vacuous: isVacuous ? (reasons[0] ?? 'allOf() has no conditions') : undefined,
      onEvent(event) {
        for (const part of open) if (part.onEvent(event)) open.delete(part)
        return all ? open.size === 0 : open.size < conditions.length
      },
      missing: () => [...open].map((part) => part.missing()).join('; '),
    }
  }
  const description = conditions.map((each) => each.description).join(all ? ' and ' : ' or ')
  return { description, watch: trusted(watch) }
}

/** Each of the conditions has been met, at whatever time. */
export function allOf(...conditions: Condition[]): Condition {
  return combined('allOf', conditions)
}

/** One of the conditions has been met. */
export function anyOf(...conditions: Condition[]): Condition {
  return combined('anyOf', conditions)
}
