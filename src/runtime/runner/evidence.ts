import { listSome } from '../../base/text.js'
import type { TraceEvent } from '../../trace/types.js'

/** What a node's `stop` command came to. `undefined` is a clean stop. */
export type StopOutcome = 'starting' | 'hung' | 'down' | undefined

/** Gathers the reasons why a run shows nothing, whatever its checks say. */
export class Evidence {
  readonly doubts: string[] = []
  readonly #honest: ReadonlySet<string>
  readonly #started = new Set<string>()
  #anythingHappened = false

  constructor(honest: ReadonlySet<string>) {
    this.#honest = honest
  }

  onEvent({ kind, node }: TraceEvent): void {
    if (kind === 'start') this.#started.add(node)
    else this.#anythingHappened ||= node !== 'runner' && this.#started.size > 0
  }

  /** Called when `until` alone ends the run. `vacuous` is why it was bound to hold, if it was. */
  onEndCondition(vacuous: string | undefined): void {
    if (this.#anythingHappened && vacuous === undefined) return
    const why = vacuous === undefined ? '' : `: ${vacuous}`
    this.doubts.push(`the end condition held before anything happened${why}`)
  }

  onStopped(outcomes: ReadonlyMap<string, StopOutcome>): void {
    const honest = [...this.#honest]
    const note = (what: (nodes: string) => string, nodes: readonly string[]): void => {
      if (nodes.length > 0) this.doubts.push(what(listSome(nodes)))
    }
    const those = (outcome: StopOutcome): string[] =>
      honest.filter((node) => outcomes.get(node) === outcome)
    // A scenario may keep some nodes down from first to last, but not all.
    const anyStarted = honest.some((node) => this.#started.has(node))
    const idle = (anyStarted ? those(undefined) : honest).filter((node) => !this.#started.has(node))
    note((nodes) => `${nodes} never started`, idle)
    note(
      (nodes) => `the start of ${nodes} never returned; it must not wait for a message, or loop`,
      those('starting'),
    )
    note((nodes) => `the stop of ${nodes} never returned`, those('hung'))
  }
}
