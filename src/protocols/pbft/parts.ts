import type { EngineContext } from '../../index.js'
import type { ApplicationState } from '../recorder/application-state.js'
import type { Group } from './group.js'
import type { Inheritance } from './inheritance.js'
import type { Journal } from './journal.js'
import type { Batch, Certificate, Of, PbftMessage, StableCheckpoint } from './messages.js'
import type { Settings } from './options.js'
import type { Proofs } from './proofs.js'
import type { RequestPool } from './request-pool.js'
import type { Slot } from './slot.js'

/** All that the parts of a replica may ask of it and of each other. */
export interface Parts {
  readonly self: string
  readonly context: EngineContext<PbftMessage>
  readonly settings: Settings
  readonly group: Group
  readonly proofs: Proofs
  readonly journal: Journal
  readonly state: ApplicationState
  readonly pool: RequestPool
  readonly ordering: {
    readonly slots: ReadonlyMap<number, Slot>
    readonly isBusy: boolean
    highest(test: (slot: Slot) => unknown): number
    accept(sequence: number, batch: Batch): void
    sent(sequence: number): PbftMessage[]
    certificates(): Certificate[]
    discard(upTo: number): void
  }
  readonly proposer: {
    resumeAfter(sequence: number): void
    wake(): void
  }
  readonly checkpoints: {
    readonly stable: StableCheckpoint
    readonly snapshot: Of<'snapshot'>
    inWindow(sequence: number): boolean
    missedBy(peer: Of<'status'>): Of<'checkpoint'>[]
  }
  readonly views: {
    readonly view: number
    readonly active: boolean
    readonly inherited: Inheritance
    readonly primary: string
    readonly isLeading: boolean
    onStable(): void
    missedBy(peer: Of<'status'>): PbftMessage[]
  }
  broadcast(message: PbftMessage): void
  sendToEach(message: PbftMessage): void
  send(message: PbftMessage, target: string): void
  execute(): void
  restore(snapshot: Uint8Array): void
}
