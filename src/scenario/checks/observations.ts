import { ConfigError } from '../../base/errors.js'
import { checkOptionKeys, mustBe } from '../../base/user-function.js'
import type { TraceEvent } from '../../trace/types.js'
import { checkKind } from './other-kinds.js'
import { checkSelection, selectNodes, type NodeSelection, type RunInfo } from './run-info.js'
import { brief } from './wording.js'

/** The options that the checks on observations share. */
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

/** Refuses the wrong arguments of a check on observations. `known` lists its options. */
export function checkArguments(
  where: string,
  kind: string,
  options: Partial<Record<keyof DecisionOptions, unknown>>,
  known: readonly string[],
): void {
  checkKind(where, kind)
  checkOptionKeys(where, options, known)
  checkSelection(`"by" of ${where}`, options.by)
  for (const option of ['key', 'value', 'name'] as const) {
    const given = options[option] ?? ''
    // A number picks an item from data that is a list.
    if (typeof given === 'string' || typeof given === 'number') continue
    throw mustBe(`"${option}" of ${where}`, 'a name', given)
  }
}

export function hasField(data: unknown, field: string): data is Record<string, unknown> {
  return typeof data === 'object' && data !== null && Object.hasOwn(data, field)
}

export function fieldOf({ node, label, data }: TraceEvent, field: string): unknown {
  if (hasField(data, field)) return data[field]
  throw new ConfigError(
    `${node} observed "${String(label)}" with ${brief(data)}, which has no "${field}"`,
  )
}

/** Why a check that compares nodes cannot fail, if it has only one to look at. */
export function lonely(run: RunInfo, by: NodeSelection | undefined): string | undefined {
  return selectNodes(run, by).size < 2 ? 'it has fewer than two nodes to compare' : undefined
}
