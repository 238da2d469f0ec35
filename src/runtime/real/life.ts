import type { NodeCommand } from '../driver.js'
import type { Addresses } from './roster.js'

/** How long a program may take to start and listen. */
export const BOOT_MS = 180_000

/** What a driver asks of a node on a real network, beside what the runner does. */
export type LifeCommand =
  | NodeCommand
  | { readonly type: 'peers'; readonly addresses: Addresses }
  /** Answers, with the muxers of its connections, once it is meshed with all but `except`. */
  | { readonly type: 'ready'; readonly except: readonly string[]; readonly timeoutMs: number }
  /** Answers once an attacker has registered. */
  | { readonly type: 'await-attacker' }

/** Where others reach a node that has booted. */
export interface Listening {
  readonly address: string
  /** `host:port` of a corrupt node's attacker port. */
  readonly attackerAddress?: string
}

/** One incarnation of one instance, as a driver holds it. */
export interface Life extends Listening {
  readonly pid: number | null
  command(command: LifeCommand): Promise<unknown>
  /** Resolves once it is gone, and all that it had reported is in the trace. Never rejects. */
  kill(): Promise<void>
  pause(): Promise<void>
  resume(): Promise<void>
}
