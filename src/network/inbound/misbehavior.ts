import type { Duration } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import type { Clock, Timer } from '../../engine/clock.js'
import type { MisbehaviorReport } from '../../engine/conduit.js'

/** What reports against a member lead to. */
export interface MisbehaviorOptions {
  /** What one report costs. Default: 864. */
  readonly penalty?: number
  /** A member is banned once its penalty is above this. Default: 86,400. */
  readonly banThreshold?: number
  /**
   * What each heartbeat forgives: the first figure until the second ban, then one figure for each
   * further ban. A ban lasts until all is forgiven. Default: 1000, 100, 10, 1.
   */
  readonly decay?: readonly number[]
  /** Default: 1s. */
  readonly heartbeat?: Duration
}

/** Where a ledger's judgements go. */
export interface Sanctions {
  setBanned(member: string, banned: boolean): void
  setStanding(member: string, standing: number): void
}

interface Account {
  penalty: number
  bans: number
  banned: boolean
}

const WEIGHT_MAX = 100

/** Adds up reports against members, bans the worst, and forgives with time. */
export class MisbehaviorLedger {
  readonly #options: Required<MisbehaviorOptions>
  readonly #clock: Clock
  readonly #sanctions: Sanctions
  readonly #accounts = new Map<string, Account>()
  #heartbeat: Timer | undefined

  constructor(options: MisbehaviorOptions, clock: Clock, sanctions: Sanctions) {
    const { penalty = 864, banThreshold = 86_400, heartbeat = '1s' } = options
    const { decay = [1000, 100, 10, 1] } = options
    this.#options = { penalty, banThreshold, decay, heartbeat }
    this.#clock = clock
    this.#sanctions = sanctions
  }

  report({ origin, weight = 1 }: MisbehaviorReport): void {
    if (!(weight > 0 && weight <= WEIGHT_MAX)) {
      throw new ConfigError(`a report's weight is above 0 and at most ${WEIGHT_MAX}, not ${weight}`)
    }
    const account = this.#accounts.get(origin) ?? { penalty: 0, bans: 0, banned: false }
    this.#accounts.set(origin, account)
    account.penalty += this.#options.penalty * weight
    if (!account.banned && account.penalty > this.#options.banThreshold) {
      account.banned = true
      account.bans++
      this.#sanctions.setBanned(origin, true)
    }
    this.#publish(origin, account)
    this.#heartbeat ??= this.#clock.every(this.#options.heartbeat, () => this.#forgive())
  }

  #forgive(): void {
    const { decay } = this.#options
    let owed = false
    for (const [member, account] of this.#accounts) {
      if (account.penalty === 0) continue
      const step = decay[Math.min(Math.max(account.bans, 1), decay.length) - 1] as number
      account.penalty = Math.max(0, account.penalty - step)
      owed ||= account.penalty > 0
      if (account.banned && account.penalty === 0) {
        account.banned = false
        this.#sanctions.setBanned(member, false)
      }
      this.#publish(member, account)
    }
    if (owed) return
    this.#heartbeat?.cancel()
    this.#heartbeat = undefined
  }

  #publish(member: string, { penalty, banned }: Account): void {
    this.#sanctions.setStanding(member, banned ? -1 : 0 - penalty / this.#options.banThreshold)
  }
}
