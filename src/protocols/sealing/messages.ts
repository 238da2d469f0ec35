import { defineMessages, signed, z, type MessageOf } from '../../index.js'

const CHUNKS_MAX = 64

const hash = z.string().regex(/^[0-9a-f]{64}$/)
const height = z.int().min(1)
const chunkIndex = z
  .int()
  .min(0)
  .max(CHUNKS_MAX - 1)
const amount = z.int().min(0)

const transfer = z.object({ from: z.int().min(0), to: z.int().min(0), amount })
const chunk = z.object({ index: chunkIndex, transfers: hash, startState: hash, endState: hash })
const result = z.object({
  height,
  blockId: hash,
  previousResultId: hash,
  chunks: z.array(chunk).min(1).max(CHUNKS_MAX),
})

export const messages = defineMessages({
  /** Each collection of transfers becomes one chunk. */
  block: {
    code: 1,
    schema: z.object({ height, collections: z.array(z.array(transfer)).min(1).max(CHUNKS_MAX) }),
  },
  /** An executor's claim of what a block does. */
  receipt: { code: 2, schema: signed({ result }) },
  'chunk-request': { code: 3, schema: z.object({ resultId: hash, height, chunk: chunkIndex }) },
  /** All that it takes to run one chunk again. */
  'chunk-response': {
    code: 4,
    schema: z.object({
      resultId: hash,
      chunk: chunkIndex,
      balances: z.array(amount),
      transfers: z.array(transfer),
    }),
  },
  /** A verifier's word that it ran a chunk again, and got the same. */
  approval: { code: 5, schema: signed({ blockId: hash, resultId: hash, chunk: chunkIndex }) },
})

/** Any message of the sealing protocol. */
export type SealingMessage = MessageOf<typeof messages>
export type Transfer = z.output<typeof transfer>
export type Chunk = z.output<typeof chunk>
export type Result = z.output<typeof result>
