import { ConfigError } from '../../base/errors.js'
import { counting } from '../../base/text.js'
import { checkFunction, isMatch, mustBe, refusePromise } from '../../base/user-function.js'
import { copyDecoded, sameValue, valueKey } from '../../codec/value.js'
import { describeEvent } from '../../trace/describe.js'
import type { TraceEvent } from '../../trace/types.js'
import { builtInCheck, checkName, type Breach, type Check } from './check.js'
import { checkArguments, fieldOf, hasField, lonely, type DecisionOptions } from './observations.js'
import { OtherKinds } from './other-kinds.js'
import { selectNodes, type RunInfo } from './run-info.js'
import { copyEvent, copyRunInfo } from './user-code.js'
import { brief, contrast } from './wording.js'

/** Options of `agreement`. */
export interface AgreementOptions extends DecisionOptions {
  /** Lets it hold in a network of one node, for a scenario whose size varies. Default: false. */
  readonly alone?: boolean
}

/** Options of `integrity`. `Data` is what the engines observe. */
export interface IntegrityOptions<Data = unknown> extends Omit<DecisionOptions, 'value'> {
  /** The parts of a decision that may be decided only once, such as its requests' ids. Default: none. */
  readonly items?: (data: Data) => readonly unknown[]
}

interface DecisionChecker {
  onDecision(event: TraceEvent): Breach | undefined
  onStart?(node: string): void
  /** Why the decisions that it has read prove nothing, if that is so. */
  doubt?(): string | undefined
}

/** A check over the observations of one kind. It says nothing of a run that has none. */
function decisionCheck(
  name: string,
  kind: string,
  by: DecisionOptions['by'],
  watch: (run: RunInfo) => DecisionChecker,
): Check {
  return builtInCheck(name, (run) => {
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
      inconclusive: () =>
        count > 0 ? checker.doubt?.() : `no "${kind}" observations${others.hint()}`,
      summary: () => counting(count, `"${kind}" observation`),
    }
  })
}

/**
 * No two honest nodes observe different values for one key: `observe(kind, { key, value })`. It is
 * inconclusive unless two nodes decided one key, or a node claimed a key with its own name as the
 * value, as the leader of a term does.
 *
 * @example
 * ```ts
 * import { agreement } from 'turncoat'
 *
 * // For engines that call observe('commit', { height, hash }).
 * const checks = [agreement('commit', { key: 'height', value: 'hash' })]
 * ```
 */
export function agreement(kind: string, options: AgreementOptions = {}): Check {
  checkArguments('agreement()', kind, options, ['key', 'value', 'by', 'name', 'alone'])
  const { key = 'key', value = 'value', by, name = 'agreement' } = options
  // Whoever selects a single node asks whether it agrees with itself, as across a restart.
  const isSolo = (run: RunInfo): boolean => by !== undefined && selectNodes(run, by).size === 1
  const check = decisionCheck(name, kind, by, (run) => {
    const firsts = new Map<string, { node: string; index: number; value: unknown }>()
    const [solo, rivalled] = [isSolo(run), lonely(run, by) === undefined]
    let compared = options.alone === true && run.nodes.length === 1
    return {
      onDecision(event) {
        const { node, index } = event
        const slot = fieldOf(event, key)
        const slotId = valueKey(slot)
        const decision = { node, index, value: fieldOf(event, value) }
        const first = firsts.get(slotId)
        if (!first) {
          firsts.set(slotId, decision)
          // Any rival's claim would differ, so here the silence of the others is the evidence.
          compared ||= rivalled && decision.value === node && slot !== node
          return undefined
        }
        compared ||= solo || first.node !== node
        if (sameValue(first.value, decision.value)) return undefined
        const detail = `"${kind}" for ${key} ${brief(slot)}: ${contrast(first, decision)}`
        return { detail, events: [first, event] }
      },
      doubt: () => (compared ? undefined : `no two nodes observed "${kind}" for the same "${key}"`),
    }
  })
  const cannotFail: Check['cannotFail'] = (run) => {
    if (key === value) return 'its "key" and "value" are the same field'
    return isSolo(run) ? undefined : lonely(run, by)
  }
  return { cannotFail, ...check }
}

/** A validity test's answer. Reports of a failure are truthy, and must not count as valid. */
function isValidAnswer(answer: unknown): boolean {
  const isComplaint =
    (typeof answer === 'string' && answer !== '') ||
    answer instanceof Error ||
    (hasField(answer, 'success') && answer.success === false)
  if (!isComplaint) return isMatch('its test', answer)
  const shown = answer instanceof Error ? String(answer) : answer
  throw new ConfigError(`its test returned "${brief(shown)}"; return true or false`)
}

/**
 * The data of every observation of a kind passes `isValid`, such as that a client proposed it.
 *
 * @example
 * ```ts
 * import { validity } from 'turncoat'
 *
 * const checks = [validity<{ balance: number }>('transfer', ({ balance }) => balance >= 0)]
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- The caller names it.
export function validity<Data = unknown>(
  kind: string,
  isValid: (data: Data, run: RunInfo) => boolean,
  options: Pick<DecisionOptions, 'by' | 'name'> = {},
): Check {
  checkArguments('validity()', kind, options, ['by', 'name'])
  checkFunction('the second argument of validity()', isValid, '(data) => data.value >= 0')
  return decisionCheck(options.name ?? 'validity', kind, options.by, (run) => {
    const info = copyRunInfo(run)
    return {
      onDecision: ({ node, data }) =>
        isValidAnswer(isValid(copyDecoded(data) as Data, info))
          ? undefined
          : `${node} observed an invalid "${kind}": ${brief(data)}`,
    }
  })
}

/** What one node has decided. */
interface Ledger {
  /** Since it last started: one that recovers from its log may well decide again what it had. */
  readonly keys: Map<string, Pick<TraceEvent, 'index'>>
  /** Where each item was first decided, and the latest event that held it. */
  readonly items: Map<string, { slotId: string; index: number; lastIndex: number }>
}

function itemsFrom(returned: unknown): Iterable<unknown> {
  refusePromise('"items"', returned)
  if (typeof returned === 'object' && Symbol.iterator in (returned as object)) {
    return returned as Iterable<unknown>
  }
  throw mustBe('what "items" returns', 'a list', returned)
}

/**
 * No node decides one key twice between restarts, nor one item under two keys.
 *
 * @example
 * ```ts
 * import { integrity } from 'turncoat'
 *
 * const checks = [integrity<{ ids: string[] }>('commit', { items: ({ ids }) => ids })]
 * ```
 */
export function integrity<Data = unknown>(
  kind: string,
  options: IntegrityOptions<Data> = {},
): Check {
  checkArguments('integrity()', kind, options, ['key', 'items', 'by', 'name'])
  const { key = 'key', items, by, name = 'integrity' } = options
  if (items !== undefined) checkFunction('"items" of integrity()', items, '(data) => data.ids')
  return decisionCheck(name, kind, by, () => {
    const ledgers = new Map<string, Ledger>()
    let listed = items === undefined
    return {
      onStart: (node) => ledgers.get(node)?.keys.clear(),
      onDecision(event) {
        const { node, index } = event
        let ledger = ledgers.get(node)
        if (!ledger) ledgers.set(node, (ledger = { keys: new Map(), items: new Map() }))
        const slot = fieldOf(event, key)
        const slotId = valueKey(slot)
        const twice = (what: string, first: Pick<TraceEvent, 'index'>): Breach => ({
          detail: `${node} decided ${what} twice`,
          events: [first, event],
        })
        const earlier = ledger.keys.get(slotId)
        if (earlier) return twice(`${key} ${brief(slot)}`, earlier)
        ledger.keys.set(slotId, { index })
        const returned: unknown = items?.(copyDecoded(event.data) as Data)
        if (returned === undefined || returned === null) return undefined
        listed = true
        for (const item of itemsFrom(returned)) {
          const id = valueKey(item)
          const first = ledger.items.get(id)
          if (!first) ledger.items.set(id, { slotId, index, lastIndex: index })
          else if (first.slotId === slotId && first.lastIndex !== index) first.lastIndex = index
          else return twice(brief(item), first)
        }
        return undefined
      },
      doubt: () => (listed ? undefined : '"items" never returned a list'),
    }
  })
}

/**
 * No event passes the test, whose answer counts as in `Array.filter`.
 *
 * @example
 * ```ts
 * import { never } from 'turncoat'
 *
 * const checks = [never('bans', ({ kind, label }) => kind === 'defence' && label === 'ban')]
 * ```
 */
export function never(name: string, test: (event: TraceEvent, run: RunInfo) => boolean): Check {
  checkName(name)
  checkFunction('what follows the name in never()', test, "({ kind }) => kind === 'drop'")
  return builtInCheck(name, (run) => {
    const info = copyRunInfo(run)
    return {
      onEvent: (event) =>
        isMatch('its test', test(copyEvent(event), info)) ? describeEvent(event) : undefined,
    }
  })
}
