import type { EngineContext } from '../../index.js'
import { blockIdOf, execute, GENESIS_BALANCES, GENESIS_RESULT_ID } from './ledger.js'
import { hashOf, hashTransfers, resultIdOf } from './ledger.js'
import type { Result, SealingMessage, Transfer } from './messages.js'
import type { Observe } from './observations.js'

const BLOCKS_AHEAD_MAX = 1024

/** Runs each block in order, signs a receipt for its result, and serves the data of its chunks. */
export function executor(context: EngineContext<SealingMessage>): void {
  const { network, sign } = context
  const observe: Observe = context.observe
  const early = new Map<number, Transfer[][]>()
  /** By height less one, and then by chunk. */
  const history: { balances: number[]; transfers: Transfer[] }[][] = []
  let balances = [...GENESIS_BALANCES]
  let previousResultId = GENESIS_RESULT_ID

  function executeBlock(height: number, collections: Transfer[][]): Result {
    const data: (typeof history)[number] = []
    const chunks = collections.map((transfers, index) => {
      const startState = hashOf(balances)
      data.push({ balances, transfers })
      balances = execute(balances, transfers)
      return { index, transfers: hashTransfers(transfers), startState, endState: hashOf(balances) }
    })
    history.push(data)
    const blockId = blockIdOf(height, collections.map(hashTransfers))
    const result = { height, blockId, previousResultId, chunks }
    previousResultId = resultIdOf(result)
    observe('executed', { height, resultId: previousResultId })
    return result
  }

  const receipts = network.register('receipts', () => undefined)

  network.register('blocks', async (block) => {
    if (block.type !== 'block') return
    const ahead = block.height - history.length
    if (ahead > 0 && ahead <= BLOCKS_AHEAD_MAX) early.set(block.height, block.collections)
    for (let height = history.length + 1; ; height++) {
      const collections = early.get(height)
      if (!collections) return
      early.delete(height)
      await receipts.publish(sign({ type: 'receipt', result: executeBlock(height, collections) }))
    }
  })

  const chunks = network.register('chunks', async (request, { origin }) => {
    if (request.type !== 'chunk-request' || origin === null) return
    const { resultId, height, chunk } = request
    const data = history[height - 1]?.[chunk]
    if (data) await chunks.unicast({ type: 'chunk-response', resultId, chunk, ...data }, origin)
  })
}
