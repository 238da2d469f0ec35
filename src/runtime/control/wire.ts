import type { NodeCommand } from '../../members/command.js'

// What the commands and notices of proto/turncoat/runner.proto hold.

export type CallKind = 'link' | 'supervise'

/** How long either end of the control channel may stay silent, by default. */
export const SILENCE_MS = 60_000
export const NODE_HEADER = 'turncoat-node'
export const MESSAGE_BYTES_MAX = 64 * 1024 * 1024

export type ControlCommand =
  | NodeCommand
  /** The first command. It answers with the node's `address` and `attackerEndpoint`. */
  | { readonly type: 'boot'; readonly incarnation: number; readonly epochMs: number }
  /** Comes before a pause and after it, so that the node does not take the pause for lag. */
  | { readonly type: 'paused'; readonly paused: boolean }

export type ControlNotice =
  | { readonly type: 'stack'; readonly stack: string }
  | { readonly type: 'error'; readonly message: string; readonly diagnostics: readonly string[] }
  | { readonly type: 'attacker-lost'; readonly message: string }
