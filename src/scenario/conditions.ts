import { ConfigError } from '../codec/errors.js'
import type { EventKind } from '../codec/event.js'
import type { TraceEvent } from '../trace/types.js'
import { selectNodes, type NodeSelection, type RunInfo } from './run-info.js'

export interface ConditionWatcher {
  /** Returns true once the condition is met. It is not called again after that. */
  onEvent(event: TraceEvent): boolean
  /** What it still waits for, for the error at a deadline. */
  missing?(): string
}

/** Something that comes true during a run, judged from the trace. */
export interface Condition {
  readonly description: string
  /** Called once for each wait, so state belongs in here. */
  readonly watch: (run: RunInfo) => ConditionWatcher
}

export interface CountOptions {
  /** How often it must happen at each node. Default: 1. */
  readonly count?: number
  /** Where it must happen. Default: at the honest nodes. */
  readonly by?: NodeSelection
  /** At how many of those nodes. Default: all. */
  readonly atLeast?: number
  readonly where?: (event: TraceEvent) => boolean
}

const NAMED_MAX = 8

function listSome(items: string[]): string {
  const more = items.length > NAMED_MAX ? ` and ${items.length - NAMED_MAX} more` : ''
  return items.slice(0, NAMED_MAX).join(', ') + more
}

function counted(
  what: string,
  matches: (event: TraceEvent) => boolean,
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
      return {
        onEvent(event) {
          const seen = matches(event) ? lagging.get(event.node) : undefined
          if (seen !== undefined && (where?.(event) ?? true)) {
            if (seen + 1 >= count) lagging.delete(event.node)
            else lagging.set(event.node, seen + 1)
          }
          return lagging.size <= spare
        },
        missing: () =>
          `${what}: ${listSome([...lagging].map(([node, seen]) => `${node} has ${seen} of ${count}`))}`,
      }
    },
  }
}

/** Engines have called `observe(kind)`. */
export function observed(kind: string, options: CountOptions = {}): Condition {
  const matches = (event: TraceEvent): boolean => event.kind === 'observe' && event.label === kind
  return counted(`"${kind}" observed`, matches, options)
}

/** Events of any kind have happened: `happened('drop', { label: 'duplicate', by: 'peer-1' })`. */
export function happened(
  kind: EventKind,
  options: CountOptions & { readonly label?: string } = {},
): Condition {
  const { label } = options
  const matches = (event: TraceEvent): boolean =>
    event.kind === kind && (label === undefined || event.label === label)
  return counted(label === undefined ? kind : `${kind} "${label}"`, matches, options)
}

/** The nodes, by default the honest ones, have acknowledged every request of every client. */
export function drained({ by }: Pick<CountOptions, 'by'> = {}): Condition {
  return {
    description: 'clients drained',
    watch(run) {
      const lagging = new Map<string, { done: number; total: number }>()
      for (const node of selectNodes(run, by)) {
        for (const { name, total } of run.clients) {
          if (total > 0) lagging.set(`${name} at ${node}`, { done: 0, total })
        }
      }
      return {
        onEvent({ kind, node, label = '', value = 0 }) {
          const entry = kind === 'acknowledge' ? lagging.get(`${label} at ${node}`) : undefined
          if (entry) entry.done = value
          if (entry && value >= entry.total) lagging.delete(`${label} at ${node}`)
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

function combined(word: 'and' | 'or', conditions: readonly Condition[]): Condition {
  return {
    description: conditions.map(({ description }) => description).join(` ${word} `),
    watch(run) {
      let open = conditions.map((condition) => ({ condition, watcher: condition.watch(run) }))
      return {
        onEvent(event) {
          open = open.filter(({ watcher }) => !watcher.onEvent(event))
          return word === 'and' ? open.length === 0 : open.length < conditions.length
        },
        missing: () =>
          open
            .map(({ condition, watcher }) => watcher.missing?.() ?? condition.description)
            .join('; '),
      }
    },
  }
}

export function allOf(...conditions: Condition[]): Condition {
  return combined('and', conditions)
}

export function anyOf(...conditions: Condition[]): Condition {
  return combined('or', conditions)
}
