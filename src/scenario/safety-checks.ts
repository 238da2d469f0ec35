import { encodeValue } from '../codec/cbor.js'
import { ConfigError } from '../codec/errors.js'
import { formatValue } from '../codec/text.js'
import { describeEvent } from '../trace/describe.js'
import type { TraceEvent } from '../trace/types.js'
import { defineCheck, type Breach, type Check } from './check.js'
import { selectNodes, type NodeSelection, type RunInfo } from './run-info.js'

export interface DecisionOptions {
  /** The field of the observed data that says what was decided on. Default: `key`. */
  readonly key?: string
  /** The field that holds the decision. Default: `value`. */
  readonly value?: string
  /** Whose observations count. Default: the honest nodes'. */
  readonly by?: NodeSelection
  /** The check's name, where a scenario has two of a kind. */
  readonly name?: string
}

function fieldOf(event: TraceEvent, field: string): unknown {
  const { data } = event
  if (typeof data === 'object' && data !== null && field in data) return Reflect.get(data, field)
  throw new ConfigError(
    `${event.node} observed "${event.label ?? ''}" with ${formatValue(data)}, which has no "${field}"`,
  )
}

/** Equal for equal values, and fit to be the key of a Map. */
function identity(value: unknown): string | number {
  if (typeof value === 'number') return value
  return typeof value === 'string'
    ? `"${value}`
    : `=${Buffer.from(encodeValue(value)).toString('hex')}`
}

/** A check over the observations of one kind. */
function decisionCheck(
  defaultName: string,
  kind: string,
  { by, name = defaultName }: DecisionOptions,
  watch: (run: RunInfo) => (event: TraceEvent) => Breach | undefined,
): Check {
  return defineCheck(name, (run) => {
    const nodes = selectNodes(run, by)
    const judge = watch(run)
    let count = 0
    return {
      onEvent(event) {
        if (event.kind !== 'observe' || event.label !== kind || !nodes.has(event.node)) return
        count++
        return judge(event)
      },
      summary: () => `${count} "${kind}" observations`,
    }
  })
}

/** No two nodes observe different values for one key: `observe(kind, { key, value })`. */
export function agreement(kind: string, options: DecisionOptions = {}): Check {
  const { key = 'key', value = 'value' } = options
  return decisionCheck('agreement', kind, options, () => {
    const firsts = new Map<string | number, TraceEvent>()
    return (event) => {
      const slot = fieldOf(event, key)
      const first = firsts.get(identity(slot)) ?? event
      firsts.set(identity(slot), first)
      const [earlier, later] = [fieldOf(first, value), fieldOf(event, value)]
      if (identity(earlier) === identity(later)) return undefined
      const sides = `${first.node} has ${formatValue(earlier)}, but ${event.node} has ${formatValue(later)}`
      return {
        detail: `"${kind}" for ${key} ${formatValue(slot)}: ${sides}`,
        events: [first, event],
      }
    }
  })
}

/** The data of every observation of a kind passes `isValid`, such as that a client proposed it. */
export function validity(
  kind: string,
  isValid: (data: never, run: RunInfo) => boolean,
  options: Pick<DecisionOptions, 'by' | 'name'> = {},
): Check {
  return decisionCheck('validity', kind, options, (run) => (event) => {
    if (isValid(event.data as never, run)) return undefined
    return `${event.node} observed an invalid "${kind}": ${formatValue(event.data)}`
  })
}

export interface IntegrityOptions extends Omit<DecisionOptions, 'value'> {
  /** The parts of a decision that may be decided only once, such as its requests' ids. */
  readonly items?: (data: never) => readonly unknown[]
}

/** No node decides one key twice between restarts, nor one item under two keys. */
export function integrity(kind: string, options: IntegrityOptions = {}): Check {
  const { key = 'key', items } = options
  const check = decisionCheck('integrity', kind, options, () => {
    const decidedItems = new Map<string, TraceEvent>()
    return (event) => {
      const slot = identity(fieldOf(event, key))
      const own = new Set<string>()
      for (const item of items?.(event.data as never) ?? []) {
        const id = `${event.node} ${identity(item)}`
        const first = decidedItems.get(id) ?? event
        decidedItems.set(id, first)
        if (own.has(id) || identity(fieldOf(first, key)) !== slot) {
          return {
            detail: `${event.node} decided ${formatValue(item)} twice`,
            events: [first, event],
          }
        }
        own.add(id)
      }
      return undefined
    }
  })
  return { ...check, watch: (run) => withoutRepeats(check.watch(run), run, kind, options) }
}

// A node that recovers from its log may well decide again what it had decided before the crash.
function withoutRepeats(
  inner: ReturnType<Check['watch']>,
  run: RunInfo,
  kind: string,
  { key = 'key', by }: IntegrityOptions,
): ReturnType<Check['watch']> {
  const decided = new Map(
    [...selectNodes(run, by)].map((node) => [node, new Set<string | number>()]),
  )
  return {
    ...inner,
    onEvent(event) {
      const keys = decided.get(event.node)
      if (event.kind === 'start') keys?.clear()
      if (keys && event.kind === 'observe' && event.label === kind) {
        const slot = fieldOf(event, key)
        if (keys.has(identity(slot)))
          return `${event.node} decided ${key} ${formatValue(slot)} twice`
        keys.add(identity(slot))
      }
      return inner.onEvent?.(event)
    },
  }
}

/** No event passes the test. */
export function never(name: string, test: (event: TraceEvent, run: RunInfo) => boolean): Check {
  return defineCheck(name, (run) => ({
    onEvent: (event) => (test(event, run) ? describeEvent(event) : undefined),
  }))
}
