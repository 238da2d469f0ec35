import type { EngineContext, Timer } from '../../index.js'
import { assignedVerifiers, execute, hashOf, hashTransfers } from './ledger.js'
import { isWellFormed, resultIdOf } from './ledger.js'
import type { Result, SealingMessage } from './messages.js'
import type { Observe } from './observations.js'

export const REQUESTS_MAX = 3
const REQUEST_INTERVAL = '500ms'
const RESULTS_MAX = 10_000

interface Claim {
  readonly result: Result
  readonly executors: Set<string>
  /** The chunks that still await their data, each with the timer of its next request. */
  readonly open: Map<number, Timer>
}

/** Fetches the data of the chunks assigned to it, runs them again, and approves those that fit. */
export function verifier(context: EngineContext<SealingMessage>): void {
  const { self, members, network, clock, sign, verify } = context
  const observe: Observe = context.observe
  const verifiers = members.names('verifier')
  const claims = new Map<string, Claim>()

  // Giving up ends only the asking. Data that comes late still counts, so a slow network cannot
  // keep a true result from being sealed.
  async function request(
    resultId: string,
    claim: Claim,
    chunk: number,
    asked: number,
  ): Promise<void> {
    if (asked === REQUESTS_MAX) {
      observe('gave-up', { resultId, chunk })
      return
    }
    const again = (): Promise<void> => request(resultId, claim, chunk, asked + 1)
    claim.open.set(chunk, clock.after(REQUEST_INTERVAL, again))
    const { height } = claim.result
    await chunks.publish({ type: 'chunk-request', resultId, height, chunk }, [...claim.executors])
  }

  const approvals = network.register('approvals', () => undefined)

  const chunks = network.register('chunks', async (response) => {
    if (response.type !== 'chunk-response') return
    const { resultId, chunk, balances, transfers } = response
    const claim = claims.get(resultId)
    const claimed = claim?.result.chunks[chunk]
    if (!claimed || !claim.open.has(chunk)) return
    // Data that is not this chunk's proves nothing either way.
    if (hashOf(balances) !== claimed.startState) return
    if (hashTransfers(transfers) !== claimed.transfers) return
    claim.open.get(chunk)?.cancel()
    claim.open.delete(chunk)
    const fits = hashOf(execute(balances, transfers)) === claimed.endState
    observe(fits ? 'approved' : 'disproved', { resultId, chunk })
    const { blockId } = claim.result
    if (fits) await approvals.publish(sign({ type: 'approval', blockId, resultId, chunk }))
  })

  network.register('receipts', async (receipt) => {
    if (receipt.type !== 'receipt' || !verify(receipt) || !isWellFormed(receipt.result)) return
    const { result, signer } = receipt
    if (members.get(signer).role !== 'executor') return
    const resultId = resultIdOf(result)
    const known = claims.get(resultId)
    known?.executors.add(signer)
    if (known || claims.size >= RESULTS_MAX) return
    const claim: Claim = { result, executors: new Set([signer]), open: new Map() }
    claims.set(resultId, claim)
    const mine = result.chunks
      .map(({ index }) => index)
      .filter((chunk) => assignedVerifiers(verifiers, resultId, chunk).includes(self.name))
    await Promise.all(mine.map((chunk) => request(resultId, claim, chunk, 0)))
  })
}
