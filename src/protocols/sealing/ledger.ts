import { createHash } from 'node:crypto'
import type { Chunk, Result, Transfer } from './messages.js'

// The rules that every role shares. No I/O happens here.

export const GENESIS_BALANCES: readonly number[] = [1000, 1000, 1000, 1000]
export const GENESIS_RESULT_ID = '0'.repeat(64)

export const RECEIPTS_TO_SEAL = 2
export const APPROVALS_TO_SEAL = 2
const VERIFIERS_PER_CHUNK = 3

export function hashOf(...values: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest('hex')
}

export function hashTransfers(transfers: readonly Transfer[]): string {
  return hashOf(transfers.map(({ from, to, amount }) => [from, to, amount]))
}

export function blockIdOf(height: number, transferHashes: readonly string[]): string {
  return hashOf('block', height, transferHashes)
}

export function resultIdOf({ height, blockId, previousResultId, chunks }: Result): string {
  const rows = chunks.map((one) => [one.index, one.transfers, one.startState, one.endState])
  return hashOf('result', height, blockId, previousResultId, rows)
}

/** A transfer between unknown accounts, or one that would overdraw, does nothing. */
export function execute(start: readonly number[], transfers: readonly Transfer[]): number[] {
  const balances = [...start]
  for (const { from, to, amount } of transfers) {
    const funds = balances[from]
    if (funds === undefined || funds < amount || to >= balances.length) continue
    balances[from] = funds - amount
    balances[to] = (balances[to] ?? 0) + amount
  }
  return balances
}

/** Whether the chunks are the block's, are numbered in order, and lead into one another. */
export function isWellFormed({ height, blockId, chunks }: Result): boolean {
  const follows = (chunk: Chunk, position: number): boolean =>
    chunk.index === position &&
    chunk.startState === (chunks[position - 1]?.endState ?? chunk.startState)
  const transferHashes = chunks.map(({ transfers }) => transfers)
  return chunks.every(follows) && blockId === blockIdOf(height, transferHashes)
}

/** The three verifiers of a chunk, drawn by hash. */
export function assignedVerifiers(
  verifiers: readonly string[],
  resultId: string,
  chunk: number,
): string[] {
  return verifiers
    .map((name) => ({ name, lot: hashOf(resultId, chunk, name) }))
    .sort((a, b) => (a.lot < b.lot ? -1 : 1))
    .slice(0, VERIFIERS_PER_CHUNK)
    .map(({ name }) => name)
}
