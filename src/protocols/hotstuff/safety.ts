import type { Block } from './messages.js'

/** All that safety rests on. A replica makes its two numbers durable before each vote leaves. */
export class SafetyRules {
  votedRound = 0
  lockedRound = 0

  constructor(readonly replicas: number) {}

  /** How many replicas may be faulty. */
  get faulty(): number {
    return Math.floor((this.replicas - 1) / 3)
  }

  /** Any two quorums share an honest replica. */
  get quorum(): number {
    return this.replicas - this.faulty
  }

  /** One vote in a round, and none for a block that branches off below the lock. */
  mayVote(round: number, parent: Block): boolean {
    return round > this.votedRound && parent.round >= this.lockedRound
  }

  /** A vote locks the replica on the block's grandparent. */
  noteVote(round: number, grandparent: Block | undefined): void {
    this.votedRound = round
    this.lockedRound = Math.max(this.lockedRound, grandparent?.round ?? 0)
  }

  /** Three certified blocks from consecutive rounds commit the oldest. Returns its digest. */
  committedBy([newest, middle, oldest]: readonly Block[]): string | undefined {
    if (!newest || !middle || !oldest) return undefined
    return newest.round === oldest.round + 2 ? middle.parent : undefined
  }
}
