import { ConfigError } from '../../../base/errors.js'
import { checkKnown, counting, keysOf, suggest } from '../../../base/text.js'
import { checkOptionKeys, mustBe, refusePromise, sortOf } from '../../../base/user-function.js'
import { copyValue, valueKey } from '../../../codec/value.js'
import type { TraceEvent } from '../../../trace/types.js'
import { builtInCheck, type Breach, type Check, type Checker } from '../check.js'
import { checkSelection, selectNodes, type NodeSelection } from '../run-info.js'
import { brief } from '../wording.js'
import { checkModel, Machine, type Call } from './machine.js'
import { outputOf, type Model } from './models.js'
import { findOrder } from './order.js'
import { findWitness } from './witness.js'

/** Options of `linearizable`. */
export interface LinearizableOptions {
  /** The model's operation for each function that has another name: `{ store: 'put' }`. */
  readonly calls?: Readonly<Record<string, string>>
  /** Functions that do not touch the state, and that the model need not know. Default: none. */
  readonly ignore?: readonly string[]
  /** How many steps of the model it may try before it is inconclusive. Default: 2,000,000. */
  readonly effort?: number
  /** Whose answers count. A call to another node is like an unanswered one. Default: the honest. */
  readonly by?: NodeSelection
  /** The check's name, where a scenario has two. Default: `linearizable`. */
  readonly name?: string
}

const OPTION_KEYS = keysOf<LinearizableOptions>({ calls: 0, ignore: 0, effort: 0, by: 0, name: 0 })
const EFFORT = 2_000_000
const CALLS_SHOWN_MAX = 20

interface TracedCall extends Call {
  readonly called: TraceEvent
  readonly returned?: TraceEvent
}

function describeCall({ called, returned, args, result }: TracedCall): string {
  const time = ({ timeMs }: TraceEvent): string => `${(timeMs / 1000).toFixed(4)}s`
  const call = `${called.node} ${String(called.label)}(${args.map(brief).join(', ')})`
  if (!returned) return `${call}, from ${time(called)}, unanswered`
  const answer = result === undefined ? 'nothing' : brief(result)
  return `${call} returned ${answer}, from ${time(called)} to ${time(returned)}`
}

function breachOf(witness: readonly TracedCall[]): Breach {
  const shown = witness.slice(-CALLS_SHOWN_MAX)
  const earlier = witness.length - shown.length
  const lines = [
    `no order explains ${counting(witness.length, 'call')}, whatever came of the others:`,
    ...(earlier > 0 ? [`  ${counting(earlier, 'earlier call')}, and then`] : []),
    ...shown.map((call) => `  ${describeCall(call)}`),
  ]
  const events = shown.flatMap(({ called, returned }) => (returned ? [called, returned] : called))
  return { detail: lines.join('\n'), events }
}

function watchCalls(
  model: Model,
  options: LinearizableOptions,
  nodes: ReadonlySet<string>,
): Checker {
  const { calls: names = {}, ignore = [], effort: effortMax = EFFORT } = options
  const calls = new Map<number | undefined, TracedCall>()
  const machine = new Machine(model)
  let gaveUp = false

  const begin = (event: TraceEvent): TracedCall => {
    const label = String(event.label)
    const name = Object.hasOwn(names, label) ? String(names[label]) : label
    if (!Object.hasOwn(model.operations, name)) {
      throw new ConfigError(
        `its model has no operation "${name}"; ${suggest(name, Object.keys(model.operations))} ` +
          `(write { calls: { ${name}: 'an operation' } } or { ignore: ['${name}'] })`,
      )
    }
    const args = event.data as unknown[]
    const input = valueKey([name, args])
    return {
      name,
      args,
      input,
      output: undefined,
      start: event.index,
      end: Infinity,
      called: event,
    }
  }
  const groups = (): TracedCall[][] => {
    const byKey = new Map<string, TracedCall[]>()
    for (const call of calls.values()) {
      const key = valueKey(refusePromise('"keyOf"', model.keyOf?.(call.name, copyValue(call.args))))
      if (!byKey.get(key)?.push(call)) byKey.set(key, [call])
    }
    // A long history must not use up the effort before a short one has shown its breach.
    return [...byKey.values()].sort((a, b) => a.length - b.length)
  }

  return {
    onEvent(event) {
      const { kind, value: id } = event
      if (kind === 'call' && !ignore.includes(String(event.label))) calls.set(id, begin(event))
      const call = kind === 'return' && nodes.has(event.node) ? calls.get(id) : undefined
      if (!call) return undefined
      const { result, error } = event.data as { result?: unknown; error?: string }
      // A call that threw, at a timeout say, may yet take effect.
      if (error !== undefined) return undefined
      calls.set(id, {
        ...call,
        result,
        output: outputOf(result),
        end: event.index,
        returned: event,
      })
      return undefined
    },
    onEnd() {
      const effort = { left: effortMax }
      for (const history of groups()) {
        const finding = findOrder(machine, history, effort)
        gaveUp ||= finding === 'unknown'
        if (typeof finding !== 'object') continue
        return breachOf(findWitness(machine, history, finding.stuckAt, { left: effortMax }))
      }
      return undefined
    },
    inconclusive() {
      if (gaveUp)
        return `it gave up after ${effortMax} steps; raise "effort", or overlap fewer calls`
      if (machine.compared) return undefined
      if (calls.size === 0) return 'nothing was called with net.call'
      return `none of ${counting(calls.size, 'call')} returned a result that the model predicts`
    },
    summary() {
      const open = [...calls.values()].filter(({ returned }) => !returned).length
      return `${counting(calls.size, 'call')}, ${open} unanswered`
    },
  }
}

/**
 * The calls of `net.call` could have taken effect one at a time, each between its start and its
 * return, with the results that the model gives. A call that threw or got no answer may take effect
 * at any later time, or never. A breach lists the fewest calls that it finds no order for.
 *
 * @example
 * ```ts
 * import { keyValueModel, linearizable } from 'turncoat'
 *
 * const checks = [linearizable(keyValueModel(), { calls: { store: 'put' }, ignore: ['peers'] })]
 * ```
 */
export function linearizable<State>(model: Model<State>, options: LinearizableOptions = {}): Check {
  const untyped = model as Model
  checkModel(untyped)
  checkOptionKeys('linearizable()', options, OPTION_KEYS)
  const { calls = {}, ignore = [], effort = EFFORT, by, name = 'linearizable' } = options
  const option = (key: string): string => `"${key}" of linearizable()`
  if (sortOf(calls) !== 'an object') throw mustBe(option('calls'), "like { store: 'put' }", calls)
  checkKnown(option('calls'), 'operation', Object.values(calls), Object.keys(model.operations))
  if (sortOf(ignore) !== 'an array') throw mustBe(option('ignore'), 'a list of names', ignore)
  if (typeof effort !== 'number' || !(effort > 0)) {
    throw mustBe(option('effort'), 'a number above 0', effort)
  }
  checkSelection(option('by'), by)
  return builtInCheck(name, (run) => watchCalls(untyped, options, selectNodes(run, by)))
}
