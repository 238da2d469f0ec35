import type { Condition, RunInfo, TraceEvent } from '../../index.js'
import { assignedVerifiers } from './ledger.js'
import { read, type ChunkName, type Observations } from './observations.js'
import type { SealingOptions } from './sealer.js'
import { REQUESTS_MAX } from './verifier.js'

/** The events that have yet to come, each named in words that a deadline's error can print. */
class ExpectedEvents {
  readonly #run: RunInfo
  readonly #chain: SealingOptions
  /** Times expected less times seen. It can be negative, as an event may arrive before its cause. */
  readonly #balances = new Map<string, number>()
  /** Those with a balance above 0. */
  readonly open = new Set<string>()
  readonly #trueIds = new Map<number, string>()
  #forged: Observations['forged'] | undefined

  constructor(run: RunInfo, chain: SealingOptions) {
    this.#run = run
    this.#chain = chain
    this.#expect('the forgery')
    for (const node of this.#named('executor')) this.#expect(`${node} executing`, chain.blocks)
  }

  add(event: TraceEvent): void {
    const { node } = event
    const executed = read(event, 'executed')
    const counted = read(event, 'approval-counted')
    const sealed = read(event, 'sealed')
    const concluded = read(event, 'approved') ?? read(event, 'gave-up')
    if (executed) this.#saw(`${node} executing`)
    if (sealed) this.#saw(`${node} sealing block ${sealed.height}`)
    if (concluded) this.#saw(verdictOf(node, event.label ?? '', concluded))
    if (counted) this.#saw(countOf(node, counted.verifier, counted))
    if (counted) this.#saw(`${node} counting every approval sent`)
    if (event.kind === 'send' && event.type === 'approval') {
      for (const sealer of this.#named('sealer'))
        this.#expect(`${sealer} counting every approval sent`)
    }
    if (executed && !this.#trueIds.has(executed.height)) {
      this.#trueIds.set(executed.height, executed.resultId)
      if (this.#forged) this.#expectAfterResult(executed.height, executed.resultId)
    }
    const forged = read(event, 'forged')
    if (forged) this.#expectAfterForgery(forged)
  }

  #expectAfterForgery(forged: Observations['forged']): void {
    this.#forged = forged
    this.#saw('the forgery')
    for (const [height, resultId] of this.#trueIds) this.#expectAfterResult(height, resultId)
    this.#eachAssignment(forged.resultId, (verifier, chunk) => {
      this.#expect(verdictOf(verifier, 'gave-up', chunk))
      // Each request of a corrupt verifier is turned into an approval.
      if (!this.#run.honest.has(verifier)) this.#expectCounts(verifier, chunk, REQUESTS_MAX)
    })
  }

  #expectAfterResult(height: number, resultId: string): void {
    const victim = height === this.#forged?.height
    for (const sealer of victim ? [] : this.#named('sealer')) {
      this.#expect(`${sealer} sealing block ${height}`)
    }
    this.#eachAssignment(resultId, (verifier, chunk) => {
      this.#expect(verdictOf(verifier, 'approved', chunk))
      if (!victim || this.#run.honest.has(verifier)) this.#expectCounts(verifier, chunk, 1)
    })
  }

  #expectCounts(verifier: string, chunk: ChunkName, times: number): void {
    for (const sealer of this.#named('sealer'))
      this.#expect(countOf(sealer, verifier, chunk), times)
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

  #expect(what: string, times = 1): void {
    const count = (this.#balances.get(what) ?? 0) + times
    this.#balances.set(what, count)
    if (count > 0) this.open.add(what)
    else this.open.delete(what)
  }

  #saw(what: string): void {
    this.#expect(what, -1)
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
      const expected = new ExpectedEvents(run, chain)
      return {
        onEvent(event) {
          if (event.kind !== 'observe' && event.kind !== 'send') return false
          expected.add(event)
          return expected.open.size === 0
        },
        missing: () => [...expected.open].slice(0, 4).join('; '),
      }
    },
  }
}
