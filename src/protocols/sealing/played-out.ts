import type { Condition, RunInfo, TraceEvent } from '../../index.js'
import { assignedVerifiers } from './ledger.js'
import { read, type ChunkName, type Observations } from './observations.js'
import type { SealingOptions } from './sealer.js'
import { REQUESTS_MAX } from './verifier.js'

/** Books what each node still owes the trace, in words that a deadline's error can print. */
class Debts {
  readonly #run: RunInfo
  readonly #chain: SealingOptions
  /** Debts count up and payments down, since another node's events may come first. */
  readonly #owed = new Map<string, number>()
  /** What is owed more often than it has been paid, so that no event has to go through it all. */
  readonly open = new Set<string>()
  readonly #trueIds = new Map<number, string>()
  #forged: Observations['forged'] | undefined

  constructor(run: RunInfo, chain: SealingOptions) {
    this.#run = run
    this.#chain = chain
    this.#owe('the forgery')
    for (const node of this.#named('executor')) this.#owe(`${node} executing`, chain.blocks)
  }

  book(event: TraceEvent): void {
    const { node } = event
    const executed = read(event, 'executed')
    const counted = read(event, 'approval-counted')
    const sealed = read(event, 'sealed')
    const concluded = read(event, 'approved') ?? read(event, 'gave-up')
    if (executed) this.#pay(`${node} executing`)
    if (sealed) this.#pay(`${node} sealing block ${sealed.height}`)
    if (concluded) this.#pay(verdictOf(node, event.label ?? '', concluded))
    if (counted) this.#pay(countOf(node, counted.verifier, counted))
    if (counted) this.#pay(`${node} counting every approval sent`)
    if (event.kind === 'send' && event.type === 'approval') {
      for (const sealer of this.#named('sealer'))
        this.#owe(`${sealer} counting every approval sent`)
    }
    if (executed && !this.#trueIds.has(executed.height)) {
      this.#trueIds.set(executed.height, executed.resultId)
      if (this.#forged) this.#oweTrueResult(executed.height, executed.resultId)
    }
    const forged = read(event, 'forged')
    if (forged) this.#oweForgery(forged)
  }

  #oweForgery(forged: Observations['forged']): void {
    this.#forged = forged
    this.#pay('the forgery')
    for (const [height, resultId] of this.#trueIds) this.#oweTrueResult(height, resultId)
    this.#eachAssignment(forged.resultId, (verifier, chunk) => {
      this.#owe(verdictOf(verifier, 'gave-up', chunk))
      // Each request of a corrupt verifier is turned into an approval.
      if (!this.#run.honest.has(verifier)) this.#oweCounts(verifier, chunk, REQUESTS_MAX)
    })
  }

  #oweTrueResult(height: number, resultId: string): void {
    const victim = height === this.#forged?.height
    for (const sealer of victim ? [] : this.#named('sealer')) {
      this.#owe(`${sealer} sealing block ${height}`)
    }
    this.#eachAssignment(resultId, (verifier, chunk) => {
      this.#owe(verdictOf(verifier, 'approved', chunk))
      if (!victim || this.#run.honest.has(verifier)) this.#oweCounts(verifier, chunk, 1)
    })
  }

  #oweCounts(verifier: string, chunk: ChunkName, times: number): void {
    for (const sealer of this.#named('sealer')) this.#owe(countOf(sealer, verifier, chunk), times)
  }

  #eachAssignment(resultId: string, visit: (verifier: string, chunk: ChunkName) => void): void {
    for (let chunk = 0; chunk < this.#chain.chunks; chunk++) {
      for (const verifier of assignedVerifiers(this.#named('verifier'), resultId, chunk)) {
        visit(verifier, { resultId, chunk })
      }
    }
  }

  #named(role: string): string[] {
    return this.#run.nodes.filter((node) => node.role === role).map(({ name }) => name)
  }

  #owe(what: string, times = 1): void {
    const count = (this.#owed.get(what) ?? 0) + times
    this.#owed.set(what, count)
    if (count > 0) this.open.add(what)
    else this.open.delete(what)
  }

  #pay(what: string): void {
    this.#owe(what, -1)
  }
}

const nameOf = ({ resultId, chunk }: ChunkName): string =>
  `chunk ${chunk} of ${resultId.slice(0, 12)}`
const verdictOf = (verifier: string, verdict: string, chunk: ChunkName): string =>
  `"${verdict}" from ${verifier} on ${nameOf(chunk)}`
const countOf = (sealer: string, verifier: string, chunk: ChunkName): string =>
  `${sealer} counting ${verifier} on ${nameOf(chunk)}`

/**
 * The attack has played out: the honest verifiers have given up on the forged chunks, every other
 * block is sealed, and the sealers have counted every approval that was or ever will be sent. Only
 * then does it mean something that the forgery is not sealed.
 */
export function attackPlayedOut(chain: SealingOptions): Condition {
  return {
    description: 'the verifiers have given up on the forgery, and every approval is counted',
    watch(run) {
      const debts = new Debts(run, chain)
      return {
        onEvent(event) {
          if (event.kind !== 'observe' && event.kind !== 'send') return false
          debts.book(event)
          return debts.open.size === 0
        },
        missing: () => [...debts.open].slice(0, 4).join('; '),
      }
    },
  }
}
