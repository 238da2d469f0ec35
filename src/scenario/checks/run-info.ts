import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import { mustBe } from '../../base/user-function.js'
import type { Message } from '../../codec/codec.js'
import type { Protocol } from '../../engine/protocol.js'
import type { TraceNode } from '../../trace/types.js'
import type { Client } from '../clients.js'

/** What a check, condition or measure knows of a run, apart from its events. */
export interface RunInfo {
  /** The scenario's protocol, as `messageIn` takes it. */
  readonly protocol: Protocol
  readonly seed: number
  /** Every instance. A twinned member's two instances count as corrupt. */
  readonly nodes: readonly TraceNode[]
  /** The names of the nodes that are neither corrupt nor ejected. */
  readonly honest: ReadonlySet<string>
  /** The scenario's clients. */
  readonly clients: readonly Client[]
}

/** A role, which stands for its honest nodes; or nodes by name. */
export type NodeSelection = string | readonly string[]

/** Refuses a selection that is neither a word nor a list of words. */
export function checkSelection(what: string, selection: unknown): void {
  if (selection === undefined || [selection].flat().every((word) => typeof word === 'string'))
    return
  throw mustBe(what, "a role or a list of node names, such as ['peer-0']", selection)
}

/** The nodes that the words stand for, which may be none. It throws for an unknown word. */
export function matchNodes(run: RunInfo, selection: NodeSelection): ReadonlySet<string> {
  const selected = new Set<string>()
  for (const word of [selection].flat()) {
    const named = run.nodes.filter(({ name, role }) => name === word || role === word)
    if (named.length === 0) {
      const words = new Set(run.nodes.flatMap(({ name, role }) => [role, name]))
      throw new ConfigError(`no node or role is named "${word}"; ${suggest(word, words)}`)
    }
    for (const { name } of named) if (name === word || run.honest.has(name)) selected.add(name)
  }
  return selected
}

/** The selected nodes' names. With no selection, the honest nodes. */
export function selectNodes(run: RunInfo, selection?: NodeSelection): ReadonlySet<string> {
  if (selection === undefined) return run.honest
  const selected = matchNodes(run, selection)
  // Over no nodes every check would hold, and every condition be met.
  if (selected.size === 0 && selection.length > 0) {
    const roles = [selection].flat().join(', ')
    throw new ConfigError(`"${roles}" selects no node, as a role stands for its honest nodes`)
  }
  return selected
}

/** The message that an event carries, if it carries a valid one. Sends and forgeries do. */
export function messageIn<M extends Message>(
  protocol: Pick<Protocol<M>, 'messages'>,
  event: { readonly payload?: Uint8Array },
): M | undefined {
  try {
    return event.payload && protocol.messages.decode(event.payload)
  } catch {
    return undefined
  }
}
