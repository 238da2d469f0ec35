import { mustBe } from '../../base/user-function.js'
import type { TraceEvent } from '../../trace/types.js'

const KINDS_MAX = 12

/** Refuses a kind of observation that is no text. */
export function checkKind(where: string, kind: unknown): void {
  if (typeof kind === 'string') return
  throw mustBe(`the first argument of ${where}`, "a kind of observation, such as 'commit'", kind)
}

/** What engines observe while nobody observes the wanted kind, which may well be misspelt. */
export class OtherKinds {
  readonly #wanted: string
  /** Undefined once the wanted kind has been seen. */
  #others: Set<string> | undefined = new Set()

  constructor(wanted: string) {
    this.#wanted = wanted
  }

  add({ kind, label = '' }: TraceEvent): void {
    if (!this.#others || kind !== 'observe') return
    if (label === this.#wanted) this.#others = undefined
    else if (this.#others.size < KINDS_MAX) this.#others.add(label)
  }

  /** The end of a sentence about the missing kind, or nothing. */
  hint(): string {
    const quoted = [...(this.#others ?? [])].map((kind) => `"${kind}"`)
    return quoted.length === 0 ? '' : `; engines did observe ${quoted.join(', ')}`
  }
}
