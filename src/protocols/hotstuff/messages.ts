import { bytes, defineMessages, signed, z, type MessageOf, type OfType } from '../../index.js'

export const BLOCKS_PER_REPLY = 64

const round = z.int().nonnegative()
const digest = z.string().length(64)

const block = z.object({ round, parent: digest, payload: bytes() })

/** A quorum's votes for one block. */
const certificate = z.object({
  round,
  block: digest,
  votes: z.array(z.object({ signer: z.string(), signature: bytes() })),
})

export type Block = z.infer<typeof block>
export type Certificate = z.infer<typeof certificate>

export const hotstuffMessages = defineMessages({
  /** From the round's leader: a block that extends the one which `justify` certifies. */
  proposal: { code: 1, schema: z.object({ round, payload: bytes(), justify: certificate }) },
  /** To the next round's leader. Only votes are passed on, so only they are signed. */
  vote: { code: 2, schema: signed({ round, block: digest }) },
  /** To everyone: the sender has given up on this round and on all before it. */
  timeout: { code: 3, schema: z.object({ round, highest: certificate }) },
  /** Asks for a block that a message of `round` referred to. */
  fetch: { code: 4, schema: z.object({ round, block: digest }) },
  /** That block and its ancestors, newest first. */
  blocks: { code: 5, schema: z.object({ round, blocks: z.array(block).max(BLOCKS_PER_REPLY) }) },
})

/** Any message that HotStuff replicas exchange. */
export type HotStuffMessage = MessageOf<typeof hotstuffMessages>
export type Proposal = OfType<HotStuffMessage, 'proposal'>
export type Vote = OfType<HotStuffMessage, 'vote'>
