import { bytes, defineMessages, signed, z } from '../../index.js'
import type { ClientRequest, MessageOf, OfType } from '../../index.js'

const count = z.int().min(0)
const digest = z.string().max(64)
const requests = z.array(z.object({ client: z.string().max(64), number: count, data: bytes() }))

/** Who signed a message that the reader can rebuild from the fields beside this one. */
const signatures = z.array(signed({}))

/** Proves that a quorum reached one state: the signatures of their `checkpoint` messages. */
const stableCheckpoint = z.object({ sequence: count, digest, signatures })

/** Proves that a batch was prepared: the signatures of the backups' `prepare` messages. */
const certificate = z.object({ view: count, sequence: count, requests, signatures })

const viewChange = signed({
  view: count,
  checkpoint: stableCheckpoint,
  prepared: z.array(certificate),
})

// The network vouches for every message's origin, so only what is shown to others is signed.
export const pbftMessages = defineMessages({
  'pre-prepare': { code: 1, schema: z.object({ view: count, sequence: count, digest, requests }) },
  prepare: { code: 2, schema: signed({ view: count, sequence: count, digest }) },
  commit: { code: 3, schema: z.object({ view: count, sequence: count, digest }) },
  checkpoint: { code: 4, schema: signed({ sequence: count, digest }) },
  suspect: { code: 5, schema: z.object({ view: count }) },
  'view-change': { code: 6, schema: viewChange },
  'new-view': { code: 7, schema: signed({ view: count, viewChanges: z.array(viewChange) }) },
  forward: { code: 8, schema: z.object({ requests }) },
  status: {
    code: 9,
    schema: z.object({ view: count, active: z.boolean(), executed: count, stable: count }),
  },
  decided: { code: 10, schema: z.object({ first: count, batches: z.array(requests) }) },
  snapshot: { code: 11, schema: z.object({ checkpoint: stableCheckpoint, state: bytes() }) },
})

/** Any message that PBFT replicas exchange. */
export type PbftMessage = MessageOf<typeof pbftMessages>
export type Of<T extends PbftMessage['type']> = OfType<PbftMessage, T>
export type Vote = Of<'prepare' | 'commit'>
export type Signatures = z.output<typeof signatures>
export type StableCheckpoint = z.output<typeof stableCheckpoint>
export type Certificate = z.output<typeof certificate>
export type ViewChange = z.output<typeof viewChange>

export interface Batch {
  readonly digest: string
  readonly requests: ClientRequest[]
}
