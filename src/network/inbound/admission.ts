import type { EventSink } from '../../codec/event.js'
import type { Clock } from '../../engine/clock.js'
import type { MisbehaviorReport } from '../../engine/conduit.js'
import type { NetworkOptions, UnicastRateLimit } from '../options.js'
import type { Underlay } from '../underlay.js'
import { MisbehaviorLedger } from './misbehavior.js'

/** A member is cut off for as long as any one cause stands. */
export type BanCause = 'disallowed' | 'misbehavior' | 'rate-limit'

interface Allowance {
  messages: number
  bytes: number
  atMs: number
}

/** Decides which members a node listens to: the disallow list, reports and rate limits. */
export class Admission {
  readonly #clock: Clock
  readonly #underlay: Underlay
  readonly #emit: EventSink
  readonly #rateLimit: UnicastRateLimit | undefined
  readonly #ledger: MisbehaviorLedger | undefined
  readonly #bans = new Map<string, Set<BanCause>>()
  readonly #allowances = new Map<string, Allowance>()

  constructor(options: NetworkOptions, clock: Clock, underlay: Underlay, emit: EventSink) {
    this.#clock = clock
    this.#underlay = underlay
    this.#emit = emit
    this.#rateLimit = options.unicastRateLimit
    if (options.misbehavior === false) return
    this.#ledger = new MisbehaviorLedger(options.misbehavior ?? {}, clock, {
      setBanned: (member, banned) => this.setBanned(member, 'misbehavior', banned),
      setStanding: (member, standing) => underlay.setStanding?.(member, standing),
    })
  }

  isBanned(member: string): boolean {
    return this.#bans.has(member)
  }

  setBanned(member: string, cause: BanCause, banned: boolean): void {
    const wasBanned = this.#bans.has(member)
    const causes = this.#bans.get(member) ?? new Set()
    if (causes.has(cause) === banned) return
    if (banned) causes.add(cause)
    else causes.delete(cause)
    if (causes.size > 0) this.#bans.set(member, causes)
    else this.#bans.delete(member)
    this.#emit({ kind: 'defence', label: banned ? 'ban' : 'unban', peer: member, data: cause })
    if (wasBanned !== causes.size > 0) this.#underlay.setBanned?.(member, !wasBanned)
  }

  report(channel: string, report: MisbehaviorReport): void {
    if (!this.#ledger) return
    const { origin: peer, reason: data, weight: value } = report
    this.#emit({ kind: 'defence', label: 'report', channel, peer, data, value })
    this.#ledger.report(report)
  }

  /** Charges one unicast to its sender. A sender that cannot pay is locked out for a while. */
  admitUnicast(member: string, bytes: number): boolean {
    if (!this.#rateLimit) return true
    const { messagesPerSecond, burst = messagesPerSecond, lockout = '10s' } = this.#rateLimit
    const { bytesPerSecond = Number.MAX_SAFE_INTEGER } = this.#rateLimit
    const atMs = this.#clock.now()
    const last = this.#allowances.get(member) ?? { messages: burst, bytes: bytesPerSecond, atMs }
    const seconds = (atMs - last.atMs) / 1000
    const left = {
      messages: Math.min(burst, last.messages + seconds * messagesPerSecond) - 1,
      bytes: Math.min(bytesPerSecond, last.bytes + seconds * bytesPerSecond) - bytes,
      atMs,
    }
    if (left.messages >= 0 && left.bytes >= 0) {
      this.#allowances.set(member, left)
      return true
    }
    this.setBanned(member, 'rate-limit', true)
    this.#clock.after(lockout, () => this.setBanned(member, 'rate-limit', false))
    return false
  }
}
