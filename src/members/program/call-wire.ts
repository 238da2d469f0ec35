import { decodeValue, encodeValue } from '../../codec/cbor.js'
import type { ScenarioAddress } from '../../trace/types.js'
import type { CallAnswer } from '../calls.js'
import type { CallCommand } from '../command.js'
import type { ProgramLaunch } from './launch.js'

// What the runner and the process of a program's calls say to each other, a line at a time. The
// calls may print too, so each line of ours is marked.

/** The first message. The process answers it with `loaded`. */
export interface CallsInit extends Pick<ProgramLaunch, 'self' | 'peers'> {
  readonly scenario: ScenarioAddress
}

export interface CallRequest extends CallCommand {
  readonly id: number
}

export type CallReport =
  | { readonly type: 'loaded' }
  | { readonly type: 'observe'; readonly label: string; readonly data: unknown }
  | { readonly type: 'answer'; readonly id: number; readonly answer: CallAnswer }

const MARK = 'turncoat-call '

export function toLine(message: CallsInit | CallRequest | CallReport): string {
  return `\n${MARK}${Buffer.from(encodeValue(message)).toString('base64')}\n`
}

/** Undefined for a line that is not ours. */
export function fromLine(line: string): unknown {
  if (!line.startsWith(MARK)) return undefined
  return decodeValue(new Uint8Array(Buffer.from(line.slice(MARK.length), 'base64')))
}
