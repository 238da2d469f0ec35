import type { Clock, Timer } from '../../index.js'
import type { SafetyRules } from './safety.js'

const ROUND_MS = 500
/** Each round in a row that fails is given this much longer, until the network is fast enough. */
const GROWTH = 1.2
const ROUND_MAX_MS = 10_000
const REPEAT_MS = 4000

export interface PacemakerInit {
  readonly self: string
  readonly clock: Clock
  readonly rules: SafetyRules
  readonly onRound: (round: number) => Promise<void>
  readonly sendTimeout: (round: number) => Promise<void>
}

/** Keeps replicas in the same round. A round ends with a certificate, or a quorum's timeouts. */
export class Pacemaker {
  round = 0
  readonly #init: PacemakerInit
  /** The latest round that each replica has given up on. */
  readonly #givenUp = new Map<string, number>()
  #failures = 0
  #timer: Timer | undefined

  constructor(init: PacemakerInit) {
    this.#init = init
  }

  /** Moves on to a round, unless the replica is there already or past it. */
  async enter(round: number, { afterTimeout = false } = {}): Promise<void> {
    if (round <= this.round) return
    this.round = round
    this.#failures = afterTimeout ? this.#failures + 1 : 0
    this.#giveUpAfter(Math.min(ROUND_MAX_MS, ROUND_MS * GROWTH ** this.#failures))
    await this.#init.onRound(round)
  }

  async onTimeout(from: string, round: number): Promise<void> {
    const { self, rules } = this.#init
    this.#givenUp.set(from, Math.max(round, this.#givenUp.get(from) ?? 0))
    const rounds = [...this.#givenUp.values()].sort((a, b) => b - a)
    // More replicas than can be faulty have given up, so one is honest: join it without waiting.
    const vouched = rounds[rules.faulty] ?? 0
    if (vouched >= this.round && vouched > (this.#givenUp.get(self) ?? 0)) {
      this.round = vouched
      return this.#giveUp()
    }
    const ended = rounds[rules.quorum - 1]
    if (ended !== undefined) await this.enter(ended + 1, { afterTimeout: true })
  }

  // Said again until the round ends, as it may be lost.
  async #giveUp(): Promise<void> {
    const { round } = this
    this.#giveUpAfter(REPEAT_MS)
    await this.#init.sendTimeout(round)
    await this.onTimeout(this.#init.self, round)
  }

  #giveUpAfter(delayMs: number): void {
    this.#timer?.cancel()
    this.#timer = this.#init.clock.after(delayMs, () => this.#giveUp())
  }
}
