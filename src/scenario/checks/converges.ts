import { formatMs, toMs, type Duration } from '../../base/duration.js'
import { counting, listSome, quoted } from '../../base/text.js'
import { sameValue, valueKey } from '../../codec/value.js'
import type { TraceEvent } from '../../trace/types.js'
import { builtInCheck, type Breach, type Check, type Checker, type RunEnd } from './check.js'
import { DISTURBANCES, isCutShort } from './liveness-checks.js'
import { checkArguments, fieldOf, hasField, lonely, type DecisionOptions } from './observations.js'
import { OtherKinds } from './other-kinds.js'
import { selectNodes } from './run-info.js'
import { brief, contrast, type Holding } from './wording.js'

/** Options of `converges`. */
export interface ConvergenceOptions extends Pick<DecisionOptions, 'by' | 'name'> {
  /**
   * The field that says which part of the state was observed, or null if every observation is the
   * whole state. Default: `key`, where the data has that field.
   */
  readonly key?: string | null
  /** The field that holds the state. Default: all of the data. */
  readonly value?: string
  /** How long the nodes get after the last fault. A shorter run cannot break the check. Default: 0. */
  readonly within?: Duration
}

/** A node's latest word on one part of its state. */
interface Part extends Holding {
  readonly index: number
  /** How a sentence names the part. Empty for the whole state. */
  readonly title: string
}

type State = ReadonlyMap<string, Part>

function firstDifference(kind: string, states: ReadonlyMap<string, State>): Breach | undefined {
  const parts = new Map([...states.values()].flatMap((state) => [...state]).reverse())
  for (const [id, part] of parts) {
    for (const [node, state] of states) {
      const own = state.get(id)
      if (own && sameValue(own.value, part.value)) continue
      const sides = own
        ? contrast(part, own)
        : `${part.node} has ${brief(part.value)}, but ${node} has nothing`
      return {
        detail: `the last "${kind}"${part.title}: ${sides}`,
        events: own ? [part, own] : [part],
      }
    }
  }
  return undefined
}

function watchStates(
  kind: string,
  options: ConvergenceOptions,
  nodes: ReadonlySet<string>,
  withinMs: number,
): Checker {
  const states = new Map<string, Map<string, Part>>()
  const down = new Set<string>()
  const others = new OtherKinds(kind)
  let calmSinceMs = 0
  let delayedUntilMs = 0

  const note = (event: TraceEvent): void => {
    const { node, index, data } = event
    const { key = hasField(data, 'key') ? 'key' : null, value } = options
    const slot = key === null ? undefined : fieldOf(event, key)
    const title = key === null ? '' : ` for ${key} ${brief(slot)}`
    const part = { node, index, title, value: value === undefined ? data : fieldOf(event, value) }
    states.set(node, (states.get(node) ?? new Map<string, Part>()).set(valueKey(slot), part))
  }
  const statesAtEnd = (): Map<string, State> =>
    new Map([...states].filter(([node]) => !down.has(node)))
  /** Why the nodes may still differ. */
  const excuse = (end: RunEnd): string | undefined => {
    const { activeFaults = [], endMs } = end
    if (isCutShort(end)) return 'the run was cut short'
    if (activeFaults.length > 0) return `${quoted(activeFaults)} was still in force`
    if (endMs < delayedUntilMs) return 'a delayed message was still on its way'
    if (endMs - calmSinceMs >= withinMs || withinMs === 0) return undefined
    return `the run ended less than ${formatMs(withinMs)} after the last fault`
  }

  return {
    onEvent(event) {
      const { node, timeMs, messageId, value: delayMs = 0 } = event
      others.add(event)
      if (DISTURBANCES.has(event.kind)) calmSinceMs = Math.max(calmSinceMs, timeMs)
      if (event.kind === 'fault' && messageId !== undefined) {
        delayedUntilMs = Math.max(delayedUntilMs, timeMs + delayMs)
      }
      if (event.kind === 'crash' || event.kind === 'pause') down.add(node)
      if (event.kind === 'start' || event.kind === 'resume') down.delete(node)
      // What a node held before a crash says nothing of what it holds afterwards.
      if (event.kind === 'crash') states.delete(node)
      if (event.kind === 'observe' && event.label === kind && nodes.has(node)) note(event)
      return undefined
    },
    onEnd: (end) => (excuse(end) ? undefined : firstDifference(kind, statesAtEnd())),
    inconclusive(end) {
      const known = statesAtEnd()
      if (firstDifference(kind, known)) return `the nodes differ, but ${String(excuse(end))}`
      const silent = [...nodes].filter((node) => !down.has(node) && !known.has(node))
      if (silent.length > 0) {
        return `${listSome(silent)} observed no "${kind}" since starting${others.hint()}`
      }
      return known.size < 2 ? 'fewer than two of its nodes were up at the end' : undefined
    },
    summary: () => `${counting(statesAtEnd().size, 'node')} ended with one "${kind}"`,
  }
}

/**
 * The honest nodes end with equal state, once the faults are over. A node's state is its last
 * observation of the kind; if the data has a `key`, its last one for each key. Nodes that are down
 * at the end are left out. If the nodes differ while a rule can still lose messages, it is inconclusive.
 *
 * @example
 * ```ts
 * import { converges } from 'turncoat'
 *
 * // For members that call observe('document', text) after each change.
 * const checks = [converges('document')]
 * ```
 */
export function converges(kind: string, options: ConvergenceOptions = {}): Check {
  checkArguments('converges()', kind, options, ['key', 'value', 'within', 'by', 'name'])
  const { by, name = 'converges' } = options
  const withinMs = toMs(options.within ?? 0)
  return builtInCheck(name, (run) => watchStates(kind, options, selectNodes(run, by), withinMs), {
    timed: true,
    kind: 'eventually',
    cannotFail: (run) => lonely(run, by),
  })
}
