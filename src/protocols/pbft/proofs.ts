import type { EngineContext, Signature, Unsigned } from '../../index.js'
import { digestOf } from '../recorder/application-state.js'
import type { Group } from './group.js'
import type { Certificate, Of, PbftMessage, StableCheckpoint, ViewChange } from './messages.js'
import type { Settings } from './options.js'

/** Where every replica starts, so it needs no proof. */
export const GENESIS: StableCheckpoint = { sequence: 0, digest: '', signatures: [] }

export function signatureOf({ signer, signature }: Signature): Signature {
  return { signer, signature }
}

function allDiffer(values: readonly unknown[]): boolean {
  return new Set(values).size === values.length
}

/** Checks what a replica says that others have said. Sizes are exact, so no liar can pad them. */
export class Proofs {
  constructor(
    private readonly group: Group,
    private readonly settings: Settings,
    private readonly verify: EngineContext<PbftMessage>['verify'],
  ) {}

  isSigned(message: PbftMessage & Signature): boolean {
    return this.group.has(message.signer) && this.verify(message)
  }

  isStable({ sequence, digest, signatures }: StableCheckpoint): boolean {
    if (sequence === 0) return signatures.length === 0
    return this.#signedBy(this.group.quorum, signatures, { type: 'checkpoint', sequence, digest })
  }

  /**
   * The pre-prepare is not part of it. Under an honest primary, an honest backup's prepare implies
   * it; and under a lying one, two such sets of backups still share an honest member.
   */
  isPrepared({ view, sequence, requests, signatures }: Certificate): boolean {
    const prepare = { type: 'prepare', view, sequence, digest: digestOf(requests) } as const
    return (
      this.#signedBy(this.group.quorum - 1, signatures, prepare) &&
      signatures.every(({ signer }) => signer !== this.group.primaryOf(view))
    )
  }

  isViewChange(viewChange: ViewChange): boolean {
    const { view, checkpoint, prepared } = viewChange
    const fits = (certificate: Certificate): boolean =>
      certificate.view < view &&
      certificate.sequence > checkpoint.sequence &&
      certificate.sequence <= checkpoint.sequence + this.settings.window
    return (
      this.isSigned({ ...viewChange, type: 'view-change' }) &&
      this.isStable(checkpoint) &&
      allDiffer(prepared.map(({ sequence }) => sequence)) &&
      prepared.every((certificate) => fits(certificate) && this.isPrepared(certificate))
    )
  }

  isNewView(newView: Of<'new-view'>): boolean {
    const { view, viewChanges, signer } = newView
    return (
      viewChanges.length === this.group.quorum &&
      allDiffer(viewChanges.map((each) => each.signer)) &&
      viewChanges.every((each) => each.view === view && this.isViewChange(each)) &&
      signer === this.group.primaryOf(view) &&
      this.isSigned(newView)
    )
  }

  #signedBy(
    count: number,
    signatures: readonly Signature[],
    message: Unsigned<PbftMessage>,
  ): boolean {
    return (
      signatures.length === count &&
      allDiffer(signatures.map(({ signer }) => signer)) &&
      signatures.every((signature) => this.isSigned({ ...message, ...signature }))
    )
  }
}
