import type { Protocol } from '../../index.js'
import type { Batch, Certificate, PbftMessage } from './messages.js'
import type { PbftOptions } from './options.js'
import { Ordering } from './ordering.js'
import { assemble } from './protocol.js'
import type { Slot } from './slot.js'

// Bugs for a search to find, after three that ByzzFuzz found in a Java PBFT. None shows in a run
// without faults.

/** Numbers batches in the order that they are decided here, and not as the primary did. */
class WrongSequence extends Ordering {
  readonly #numbered = new WeakSet<Slot>()

  override next(): Batch | undefined {
    const slot = [...this.slots.values()].find((each) => each.decided && !this.#numbered.has(each))
    if (slot) this.#numbered.add(slot)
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
