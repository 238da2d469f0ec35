import { ConfigError } from '../../base/errors.js'
import { checkKnown } from '../../base/text.js'
import { EVENT_KINDS, type EventKind } from '../../codec/event.js'
import type { TraceEvent } from '../../trace/types.js'
import { checkKeys, keysOf } from '../schema/known-keys.js'
import { OtherKinds } from './other-kinds.js'
import { selectNodes, type NodeSelection, type RunInfo } from './run-info.js'

/** Reads one run's events until its condition is met. */
export interface ConditionWatcher {
  /** Returns true once the condition is met. It is not called again after that. */
  onEvent(event: TraceEvent): boolean
  /** What it still waits for, for the error at a deadline. */
  missing?(): string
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
  /** Which events count. Default: all. */
  readonly where?: (event: TraceEvent) => boolean
}

const COUNT_KEYS = keysOf<CountOptions>({ count: 0, by: 0, atLeast: 0, where: 0 })
const NAMED_MAX = 8

/** Refuses anything but a condition. `what` says where it was given. */
export function checkCondition(what: string, condition: unknown): void {
  if (typeof (condition as Partial<Condition> | undefined)?.watch === 'function') return
  throw new ConfigError(`${what} must be one condition, such as observed('commit') or allOf(a, b)`)
}

function listSome(items: string[]): string {
  const more = items.length > NAMED_MAX ? ` and ${items.length - NAMED_MAX} more` : ''
  return items.slice(0, NAMED_MAX).join(', ') + more
}

function counted(
  kind: EventKind,
  label: string | undefined,
  what: string,
  { count = 1, by, atLeast, where }: CountOptions,
): Condition {
  return {
    description: count === 1 ? what : `${count} times ${what}`,
    watch(run) {
      const lagging = new Map([...selectNodes(run, by)].map((node) => [node, 0]))
      const needed = atLeast ?? lagging.size
      if (!(count >= 0) || !(needed >= 1 && needed <= lagging.size)) {
        const asked = `a count of ${count} at ${needed} of ${lagging.size} nodes`
        throw new ConfigError(`the condition ${what} asks for ${asked}`)
      }
      const spare = lagging.size - needed
      if (count <= 0) lagging.clear()
      const others = kind === 'observe' && label !== undefined ? new OtherKinds(label) : undefined
      return {
        onEvent(event) {
          others?.add(event)
          const matches = event.kind === kind && (label === undefined || event.label === label)
          const seen = matches ? lagging.get(event.node) : undefined
          if (seen !== undefined && (where?.(event) ?? true)) {
            if (seen + 1 >= count) lagging.delete(event.node)
            else lagging.set(event.node, seen + 1)
          }
          return lagging.size <= spare
        },
        missing() {
          const counts = [...lagging].map(([node, seen]) => `${node} has ${seen} of ${count}`)
          return `${what}: ${listSome(counts)}${others?.hint() ?? ''}`
        },
      }
    },
  }
}

/** Engines have called `observe(kind)`. */
export function observed(kind: string, options: CountOptions = {}): Condition {
  checkKeys('observed()', options, COUNT_KEYS)
  return counted('observe', kind, `"${kind}" observed`, options)
}

/** Events of any kind have happened: `happened('drop', { label: 'duplicate', by: 'peer-1' })`. */
export function happened(
  kind: EventKind,
  options: CountOptions & { readonly label?: string } = {},
): Condition {
  checkKnown('happened()', 'kind of event', [kind], EVENT_KINDS)
  checkKeys('happened()', options, ['label', ...COUNT_KEYS])
  const { label } = options
  return counted(kind, label, label === undefined ? kind : `${kind} "${label}"`, options)
}

/** The nodes, by default the honest ones, have acknowledged every request of every client. */
export function drained(options: Pick<CountOptions, 'by'> = {}): Condition {
  checkKeys('drained()', options, ['by'])
  return {
    description: 'clients drained',
    watch(run) {
      const lagging = new Map<string, { done: number; total: number }>()
      for (const node of selectNodes(run, options.by)) {
        for (const { name, total } of run.clients) {
          if (total > 0) lagging.set(`${name} at ${node}`, { done: 0, total })
        }
      }
      return {
        onEvent(event) {
          if (event.kind === 'acknowledge') {
            const pair = `${event.label ?? ''} at ${event.node}`
            const entry = lagging.get(pair)
            if (entry) entry.done = event.value ?? 0
            if (entry && entry.done >= entry.total) lagging.delete(pair)
          }
          return lagging.size === 0
        },
        missing: () =>
          listSome(
            [...lagging].map(([pair, { done, total }]) => `${pair} has ${done} of ${total}`),
          ),
      }
    },
  }
}

function combined(name: 'allOf' | 'anyOf', conditions: readonly Condition[]): Condition {
  for (const condition of conditions) checkCondition(`each argument of ${name}()`, condition)
  const all = name === 'allOf'
  return {
    description: conditions.map(({ description }) => description).join(all ? ' and ' : ' or '),
    watch(run) {
      const open = new Set(conditions.map((each) => ({ each, watcher: each.watch(run) })))
      return {
        onEvent(event) {
          for (const part of open) if (part.watcher.onEvent(event)) open.delete(part)
          return all ? open.size === 0 : open.size < conditions.length
        },
        missing: () =>
          [...open].map(({ each, watcher }) => watcher.missing?.() ?? each.description).join('; '),
      }
    },
  }
}

/** Each of the conditions has been met, at whatever time. */
export function allOf(...conditions: Condition[]): Condition {
  return combined('allOf', conditions)
}

/** One of the conditions has been met. */
export function anyOf(...conditions: Condition[]): Condition {
  return combined('anyOf', conditions)
}
