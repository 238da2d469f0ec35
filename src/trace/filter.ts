import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import type { TraceEvent, TraceHeader } from './types.js'

/** An event must match one word of each list that is given. Times are in milliseconds. */
export interface TraceFilter {
  /** Names or roles. */
  readonly node?: readonly string[]
  readonly kind?: readonly string[]
  readonly type?: readonly string[]
  readonly channel?: readonly string[]
  readonly label?: readonly string[]
  readonly message?: readonly string[]
  readonly from?: number
  readonly to?: number
}

/** The fields whose valid words are known only once the trace has been read. */
const OPEN_FIELDS = ['type', 'channel', 'label'] as const
const WORDS_REMEMBERED = 1000

function resolveNodes(words: readonly string[], { nodes }: TraceHeader): Set<string> {
  const all = [...nodes, ...['runner', 'attacker'].map((name) => ({ name, role: name }))]
  return new Set(
    words.flatMap((word) => {
      const named = all.filter(({ name, role }) => name === word || role === word)
      if (named.length > 0) return named.map(({ name }) => name)
      const valid = new Set(all.flatMap(({ name, role }) => [name, role]))
      throw new ConfigError(`the trace has no node or role "${word}"; ${suggest(word, valid)}`)
    }),
  )
}

export class EventFilter {
  readonly #filter: TraceFilter
  readonly #nodes: ReadonlySet<string> | undefined
  readonly #lists: {
    field: (typeof OPEN_FIELDS)[number]
    words: readonly string[]
    seen: Set<string>
  }[]

  constructor(filter: TraceFilter, header: TraceHeader) {
    const { node, from = 0, to = Infinity } = filter
    if (from > to) throw new ConfigError(`no time lies from ${from}ms to ${to}ms`)
    this.#filter = filter
    this.#nodes = node && resolveNodes(node, header)
    this.#lists = OPEN_FIELDS.flatMap((field) => {
      const words = filter[field]
      return words ? [{ field, words, seen: new Set<string>() }] : []
    })
  }

  passes(event: TraceEvent): boolean {
    const { kind, message, from = 0, to = Infinity } = this.#filter
    let listed = true
    for (const { field, words, seen } of this.#lists) {
      const word = event[field]
      const wanted = word !== undefined && words.includes(word)
      if (word && (wanted || (seen.size < WORDS_REMEMBERED && word.length < 200))) seen.add(word)
      listed &&= wanted
    }
    return (
      listed &&
      event.timeMs >= from &&
      event.timeMs <= to &&
      (kind?.includes(event.kind) ?? true) &&
      (message?.includes(event.messageId ?? '') ?? true) &&
      this.#concerns(event)
    )
  }

  /** A sentence for each word that no event had, as it may be misspelt. */
  warnings(): string[] {
    return this.#lists.flatMap(({ field, words, seen }) =>
      words
        .filter((word) => !seen.has(word))
        .map((word) => `no event has the ${field} "${word}"; ${suggest(word, seen)}`),
    )
  }

  #concerns({ node, peer = node, targets = [] }: TraceEvent): boolean {
    const nodes = this.#nodes
    return !nodes || nodes.has(node) || nodes.has(peer) || targets.some((name) => nodes.has(name))
  }
}
