import type { Block } from './messages.js'
import { SafetyRules } from './safety.js'

/** Two quorums of 2f need not share an honest replica. */
class SmallQuorum extends SafetyRules {
  override get quorum(): number {
    return 2 * this.faulty
  }
}

/** `>=` where `>` belongs: a leader that proposes twice gets two votes. */
class DoubleVote extends SafetyRules {
  override mayVote(round: number, parent: Block): boolean {
    return round >= this.votedRound && parent.round >= this.lockedRound
  }
}

/** The two faults that the Twins paper planted in DiemBFT's rules, by their `--set bug=` names. */
export const PLANTED_BUGS = { 'small-quorum': SmallQuorum, 'double-vote': DoubleVote }
