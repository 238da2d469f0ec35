import type { Owner } from '../owner/owner.js'
import type { EventQueue } from './event-queue.js'

/** Says that a piece of real work has ended. `deliver` gives its result to the owner's code. */
export type Finish = (deliver?: () => void) => void

interface Piece {
  readonly owner: Owner
  readonly what: string
  readonly chain: number
  start: (() => void) | undefined
  ended: boolean
  deliver: (() => void) | undefined
}

/**
 * The real async work of a simulation. No event runs while any is under way, and results are
 * delivered in the order in which the work was asked for, whichever ends first.
 */
export class RealWork {
  readonly #queue: EventQueue
  readonly #onEnded: () => void
  readonly #pieces: Piece[] = []

  /** `onEnded` is called when the oldest piece has ended. */
  constructor(queue: EventQueue, onEnded: () => void) {
    this.#queue = queue
    this.#onEnded = onEnded
  }

  /** The piece whose result comes next. */
  get oldest(): Pick<Piece, 'ended'> | undefined {
    return this.#pieces[0]
  }

  /** Takes a place in line. `start` is called once all earlier work has ended. */
  add(owner: Owner, what: string, start?: () => void): Finish {
    const chain = this.#queue.nextChain
    const piece: Piece = { owner, what, chain, start, ended: false, deliver: undefined }
    this.#pieces.push(piece)
    return (deliver) => {
      piece.ended = true
      piece.deliver = deliver
      if (this.#pieces[0] === piece) this.#onEnded()
    }
  }

  /** Makes the next result the next event, unless it must be waited for or there is none. */
  advance(): 'delivered' | 'waiting' | 'none' {
    for (let piece = this.#pieces[0]; piece; piece = this.#pieces[0]) {
      const { start } = piece
      piece.start = undefined
      start?.()
      if (!piece.ended) return 'waiting'
      this.#pieces.shift()
      if (!piece.deliver) continue
      if (this.#queue.next(piece.owner, piece.deliver, piece.chain)) return 'delivered'
    }
    return 'none'
  }

  /** Stops waiting for the oldest piece, whose result will never be delivered. */
  giveUp(): Pick<Piece, 'owner' | 'what'> {
    return this.#pieces.shift() as Piece
  }
}
