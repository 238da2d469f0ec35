import type { EngineContext } from '../../index.js'
import { APPROVALS_TO_SEAL, assignedVerifiers, blockIdOf, GENESIS_BALANCES } from './ledger.js'
import { hashTransfers, isWellFormed, RECEIPTS_TO_SEAL, resultIdOf } from './ledger.js'
import type { Result, SealingMessage, Transfer } from './messages.js'
import type { Observe } from './observations.js'

const TRANSFERS_PER_CHUNK = 3
const RESULTS_MAX = 10_000

/** What is known of one result. Approvals may come before its first receipt. */
interface Tally {
  result?: Result
  readonly executors: Set<string>
  readonly approvers: Map<number, Set<string>>
}

/** The size of the chain that is proposed. */
export interface SealingOptions {
  /** How many blocks there are. */
  readonly blocks: number
  /** How many chunks each block has, up to 64. */
  readonly chunks: number
}

/** Seals one result for each block. The first sealer also proposes the blocks. */
export async function sealer(
  context: EngineContext<SealingMessage>,
  chain: SealingOptions,
): Promise<void> {
  const { self, members, network, random, verify } = context
  const observe: Observe = context.observe
  const verifiers = members.names('verifier')
  const blockIds = new Map<number, string>()
  const tallies = new Map<string, Tally>()
  const sealedHeights = new Set<number>()

  function tallyOf(resultId: string): Tally {
    const tally = tallies.get(resultId) ?? { executors: new Set(), approvers: new Map() }
    if (tallies.size < RESULTS_MAX) tallies.set(resultId, tally)
    return tally
  }

  function trySeal(resultId: string, { result, executors, approvers }: Tally): void {
    if (!result || sealedHeights.has(result.height)) return
    if (blockIds.get(result.height) !== result.blockId || executors.size < RECEIPTS_TO_SEAL) return
    const byChunk = result.chunks.map(({ index }) => [...(approvers.get(index) ?? [])].sort())
    if (byChunk.some((names) => names.length < APPROVALS_TO_SEAL)) return
    const { height } = result
    sealedHeights.add(height)
    observe('sealed', { height, resultId, executors: [...executors].sort(), approvers: byChunk })
  }

  function learnBlock(height: number, collections: Transfer[][]): void {
    if (height > chain.blocks || blockIds.has(height)) return
    blockIds.set(height, blockIdOf(height, collections.map(hashTransfers)))
    for (const [resultId, tally] of tallies) trySeal(resultId, tally)
  }

  network.register('receipts', (receipt) => {
    if (receipt.type !== 'receipt' || !verify(receipt) || !isWellFormed(receipt.result)) return
    if (members.get(receipt.signer).role !== 'executor') return
    const resultId = resultIdOf(receipt.result)
    const tally = tallyOf(resultId)
    tally.result = receipt.result
    tally.executors.add(receipt.signer)
    trySeal(resultId, tally)
  })

  network.register('approvals', (approval) => {
    if (approval.type !== 'approval' || !verify(approval)) return
    const { resultId, chunk, signer } = approval
    if (!assignedVerifiers(verifiers, resultId, chunk).includes(signer)) return
    const tally = tallyOf(resultId)
    tally.approvers.set(chunk, (tally.approvers.get(chunk) ?? new Set<string>()).add(signer))
    observe('approval-counted', { resultId, chunk, verifier: signer })
    trySeal(resultId, tally)
  })

  const [proposer] = members.names('sealer')
  const blocks = network.register('blocks', (block, { origin }) => {
    if (block.type === 'block' && origin === proposer) learnBlock(block.height, block.collections)
  })
  if (self.name !== proposer) return

  const account = (): number => random.int(GENESIS_BALANCES.length)
  const transfer = (): Transfer => ({ from: account(), to: account(), amount: random.int(100) })
  for (let height = 1; height <= chain.blocks; height++) {
    const collections = Array.from({ length: chain.chunks }, () =>
      Array.from({ length: TRANSFERS_PER_CHUNK }, transfer),
    )
    learnBlock(height, collections)
    await blocks.publish({ type: 'block', height, collections })
  }
}
