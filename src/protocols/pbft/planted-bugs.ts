import type { Protocol } from '../../index.js'
import type { Certificate, PbftMessage, Vote } from './messages.js'
import type { PbftOptions } from './options.js'
import { Ordering } from './ordering.js'
import { assemble } from './protocol.js'
import type { Slot } from './slot.js'

// Bugs for a search to find, after three that ByzzFuzz found in a Java PBFT. None shows in a run
// without faults.

/** Counts a vote wherever it holds that batch, whichever sequence number the voter meant. */
class WrongSequence extends Ordering {
  protected override slotFor(vote: Vote): Slot | undefined {
    const holder = [...this.slots.values()].find(
      ({ accepted }) => accepted?.view === vote.view && accepted.batch.digest === vote.digest,
    )
    return holder ?? super.slotFor(vote)
  }
}

/** Leaves the prepared certificates out of its view changes. */
class LostPrepared extends Ordering {
  override certificates(): Certificate[] {
    return []
  }
}

/** Takes the primary's word for it that a digest stands for the requests beside it. */
class UncheckedDigest extends Ordering {
  protected override isSound(): boolean {
    return true
  }
}

const ORDERINGS = {
  none: Ordering,
  'wrong-sequence': WrongSequence,
  'lost-prepared': LostPrepared,
  'unchecked-digest': UncheckedDigest,
}

export type PbftBug = keyof typeof ORDERINGS
export const PBFT_BUGS = Object.keys(ORDERINGS) as PbftBug[]

export function pbftWithBug(bug: PbftBug, options: PbftOptions = {}): Protocol<PbftMessage> {
  return assemble(options, ORDERINGS[bug])
}
