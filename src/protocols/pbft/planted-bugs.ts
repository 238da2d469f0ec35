import type { Protocol } from '../../index.js'
import type { Batch, Certificate, PbftMessage } from './messages.js'
import type { PbftOptions } from './options.js'
import { Ordering } from './ordering.js'
import { assemble } from './protocol.js'

// Bugs for a search to find, after three that ByzzFuzz found in a Java PBFT. None shows in a run
// without faults.

/** Takes a sequence number that it has no proposal for to be unused, and moves later batches up. */
class WrongSequence extends Ordering {
  #taken = 0

  override next(): Batch | undefined {
    const after = Math.max(this.#taken, this.replica.state.sequence)
    const [slot] = [...this.slots.values()]
      .filter(({ sequence, accepted, decided }) => sequence > after && (accepted ?? decided))
      .sort((a, b) => a.sequence - b.sequence)
    if (slot?.decided) this.#taken = slot.sequence
    return slot?.decided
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
