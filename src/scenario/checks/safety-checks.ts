import { ConfigError } from '../../base/errors.js'
import { formatValue } from '../../base/text.js'
import { encodeValue } from '../../codec/cbor.js'
import { describeEvent } from '../../trace/describe.js'
import type { TraceEvent } from '../../trace/types.js'
import { checkKeys } from '../schema/known-keys.js'
import { defineCheck, type Breach, type Check } from './check.js'
import { OtherKinds } from './other-kinds.js'
import { selectNodes, type NodeSelection, type RunInfo } from './run-info.js'

/** Options of `agreement`, some of which `validity` and `integrity` share. */
export interface DecisionOptions {
  /** The field of the observed data that says what was decided on. Default: `key`. */
  readonly key?: string
  /** The field that holds the decision. Default: `value`. */
  readonly value?: string
  /** Whose observations count. Default: the honest nodes'. */
  readonly by?: NodeSelection
  /** The check's name, where a scenario has two of a kind. Default: the function's. */
  readonly name?: string
}

/** Options of `integrity`. `Data` is what the engines observe. */
export interface IntegrityOptions<Data = unknown> extends Omit<DecisionOptions, 'value'> {
  /** The parts of a decision that may be decided only once, such as its requests' ids. Default: none. */
  readonly items?: (data: Data) => readonly unknown[]
}

function fieldOf(event: TraceEvent, field: string): unknown {
  const { data } = event
  if (typeof data === 'object' && data !== null && field in data) return Reflect.get(data, field)
  throw new ConfigError(
    `${event.node} observed "${event.label ?? ''}" with ${formatValue(data)}, which has no "${field}"`,
  )
}

type Identity = string | number

const latin1 = ({ buffer, byteOffset, length }: Uint8Array): string =>
  Buffer.from(buffer, byteOffset, length).toString('latin1')

/** Equal for equal values, and fit to be the key of a Map. */
function identity(value: unknown): Identity {
  if (typeof value === 'number') return value
  if (typeof value === 'string') return `"${value}`
  return value instanceof Uint8Array ? `#${latin1(value)}` : `=${latin1(encodeValue(value))}`
}

interface DecisionChecker {
  onDecision(event: TraceEvent): Breach | undefined
  onStart?(node: string): void
}

/** A check over the observations of one kind. It says nothing of a run that has none. */
function decisionCheck(
  defaultName: string,
  kind: string,
  { by, name = defaultName }: DecisionOptions,
  watch: (run: RunInfo) => DecisionChecker,
): Check {
  if (typeof kind !== 'string') {
    throw new ConfigError(`${defaultName}() takes a kind of observation, such as 'commit'`)
  }
  return defineCheck(name, (run) => {
    const nodes = selectNodes(run, by)
    const checker = watch(run)
    const others = new OtherKinds(kind)
    let count = 0
    return {
      onEvent(event) {
        if (event.kind === 'start') checker.onStart?.(event.node)
        if (event.kind !== 'observe') return undefined
        others.add(event)
        if (event.label !== kind || !nodes.has(event.node)) return undefined
        count++
        return checker.onDecision(event)
      },
      inconclusive: () => (count > 0 ? undefined : `no "${kind}" observations${others.hint()}`),
      summary: () => `${count} "${kind}" observation${count === 1 ? '' : 's'}`,
    }
  })
}

/** No two nodes observe different values for one key: `observe(kind, { key, value })`. */
export function agreement(kind: string, options: DecisionOptions = {}): Check {
  checkKeys('agreement()', options, ['key', 'value', 'by', 'name'])
  const { key = 'key', value = 'value' } = options
  return decisionCheck('agreement', kind, options, () => {
    const firsts = new Map<
      Identity,
      { node: string; index: number; value: unknown; id: Identity }
    >()
    return {
      onDecision(event) {
        const { node, index } = event
        const slot = fieldOf(event, key)
        const slotId = identity(slot)
        const decided = fieldOf(event, value)
        const id = identity(decided)
        const first = firsts.get(slotId)
        if (!first) firsts.set(slotId, { node, index, value: decided, id })
        if (!first || first.id === id) return undefined
        const sides = `${first.node} has ${formatValue(first.value)}, but ${node} has ${formatValue(decided)}`
        return {
          detail: `"${kind}" for ${key} ${formatValue(slot)}: ${sides}`,
          events: [first, event],
        }
      },
    }
  })
}

/** The data of every observation of a kind passes `isValid`, such as that a client proposed it. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- The caller names it.
export function validity<Data = unknown>(
  kind: string,
  isValid: (data: Data, run: RunInfo) => boolean,
  options: Pick<DecisionOptions, 'by' | 'name'> = {},
): Check {
  checkKeys('validity()', options, ['by', 'name'])
  return decisionCheck('validity', kind, options, (run) => ({
    onDecision: ({ node, data }) =>
      isValid(data as Data, run)
        ? undefined
        : `${node} observed an invalid "${kind}": ${formatValue(data)}`,
  }))
}

/** What one node has decided. */
interface Ledger {
  /** Since it last started: one that recovers from its log may well decide again what it had. */
  readonly keys: Set<Identity>
  /** Where each item was first decided, and the latest event that held it. */
  readonly items: Map<Identity, { slotId: Identity; index: number; lastIndex: number }>
}

/** No node decides one key twice between restarts, nor one item under two keys. */
export function integrity<Data = unknown>(
  kind: string,
  options: IntegrityOptions<Data> = {},
): Check {
  checkKeys('integrity()', options, ['key', 'items', 'by', 'name'])
  const { key = 'key', items } = options
  return decisionCheck('integrity', kind, options, () => {
    const ledgers = new Map<string, Ledger>()
    return {
      onStart: (node) => ledgers.get(node)?.keys.clear(),
      onDecision(event) {
        const { node, index } = event
        let ledger = ledgers.get(node)
        if (!ledger) ledgers.set(node, (ledger = { keys: new Set(), items: new Map() }))
        const slot = fieldOf(event, key)
        const slotId = identity(slot)
        if (ledger.keys.has(slotId)) return `${node} decided ${key} ${formatValue(slot)} twice`
        ledger.keys.add(slotId)
        for (const item of items?.(event.data as Data) ?? []) {
          const id = identity(item)
          const first = ledger.items.get(id)
          if (!first) ledger.items.set(id, { slotId, index, lastIndex: index })
          else if (first.slotId === slotId && first.lastIndex !== index) first.lastIndex = index
          else
            return { detail: `${node} decided ${formatValue(item)} twice`, events: [first, event] }
        }
        return undefined
      },
    }
  })
}

/** No event passes the test. */
export function never(name: string, test: (event: TraceEvent, run: RunInfo) => boolean): Check {
  return defineCheck(name, (run) => ({
    onEvent: (event) => (test(event, run) ? describeEvent(event) : undefined),
  }))
}
