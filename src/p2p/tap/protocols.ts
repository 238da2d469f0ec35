import { ConfigError } from '../../base/errors.js'
import { checkKeys, checkKnown } from '../../base/text.js'
import { checkFunction, refusePromise, sortOf } from '../../base/user-function.js'
import { decodeRpc, encodeRpc } from '../gossip/rpc.js'
import { FRAMERS, framerOf, type Framer, type Framing } from './framing.js'
import { IDENTIFY, KAD } from './libp2p-protocols.js'

/** How to read the streams of one protocol id. */
export interface StreamProtocol {
  /** Default: `varint`. */
  readonly framing?: Framing
  /**
   * Makes a value of a frame's bytes, for the trace and for an attacker's `event.frame`. If the
   * value has a `type`, the report shows that. A throw marks the frame as malformed.
   */
  decode?(bytes: Uint8Array): unknown
  /** The reverse of `decode`. With it, an attacker can send values as well as bytes. */
  encode?(frame: never): Uint8Array
}

/**
 * By protocol id. Gossipsub, identify, ping and the Kademlia DHT need no entry.
 *
 * @example
 * ```ts
 * import type { StreamProtocols } from 'turncoat'
 *
 * export const streams: StreamProtocols = {
 *   '/chat/1.0.0': {
 *     framing: 'lines',
 *     decode: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
 *   },
 * }
 * ```
 */
export type StreamProtocols = Readonly<Record<string, StreamProtocol>>

const PING_BYTES = 32

/** Applications choose the first part of these ids, as `/ipfs/lan/kad/1.0.0` shows. */
const BUILT_IN = {
  gossipsub: { ids: /^\/(meshsub|floodsub)\//, decode: decodeRpc, encode: encodeRpc },
  identify: { ids: /\/id(\/push)?\/1\.0\.0$/, ...IDENTIFY },
  kad: { ids: /\/kad\/[\d.]+$/, ...KAD },
  ping: { ids: /^\/ipfs\/ping\/1\.0\.0$/, framing: PING_BYTES },
} satisfies Record<string, StreamProtocol & { ids: RegExp }>

export type BuiltInProtocol = keyof typeof BUILT_IN

/** A protocol as the tap and the attacker use it. */
export interface FrameFormat extends Pick<StreamProtocol, 'decode' | 'encode'> {
  readonly id: string
  readonly framer: Framer
  /** Set if the frames are decoded as that protocol's. */
  readonly builtIn: BuiltInProtocol | undefined
}

/** Returns the function that finds a protocol id's format. */
export function frameFormats(declared: StreamProtocols = {}): (id: string) => FrameFormat {
  const formats = new Map<string, FrameFormat>()
  return (id) => {
    let format = formats.get(id)
    if (format) return format
    const own = Object.hasOwn(declared, id) ? declared[id] : undefined
    const names = Object.keys(BUILT_IN) as BuiltInProtocol[]
    const name = own?.decode ? undefined : names.find((each) => BUILT_IN[each].ids.test(id))
    const base: StreamProtocol = name ? BUILT_IN[name] : {}
    format = {
      id,
      framer: framerOf(id, own?.framing ?? base.framing),
      builtIn: name,
      decode: own?.decode?.bind(own) ?? base.decode?.bind(base),
      encode: own?.encode?.bind(own) ?? base.encode?.bind(base),
    }
    formats.set(id, format)
    return format
  }
}

export function isGossipProtocol(id: string): boolean {
  return BUILT_IN.gossipsub.ids.test(id)
}

/** `frame` is undefined if the protocol has no decoder, or the decoder threw `error`. */
export function decodeFrame(
  format: FrameFormat,
  bytes: Uint8Array,
): { frame: unknown; error?: unknown } {
  let frame: unknown
  try {
    frame = format.decode?.(bytes)
  } catch (error) {
    return { frame: undefined, error: error ?? 'the decoder threw' }
  }
  return { frame: refusePromise(`the decoder of ${format.id}`, frame) }
}

/** Refuses a scenario's `streams` unless each entry is a `StreamProtocol`. */
export function checkStreamProtocols(streams: unknown): void {
  const entriesOf = (what: string, value: unknown, example: string): [string, unknown][] => {
    if (sortOf(value) === 'an object' && !(value instanceof Map)) {
      return Object.entries(value as object)
    }
    throw new ConfigError(`${what} must be a plain object, such as ${example}`)
  }
  for (const [id, entry] of entriesOf('streams', streams, `{ '/chat/1': { framing: 'lines' } }`)) {
    const where = `streams["${id}"]`
    if (['framing', 'decode', 'encode'].includes(id)) {
      throw new ConfigError(`streams has protocol ids as its keys; write { '/chat/1': { ${id} } }`)
    }
    for (const [key, value] of entriesOf(where, entry, `{ framing: 'lines', decode }`)) {
      checkKeys(where, { [key]: value }, ['framing', 'decode', 'encode'])
      if (value === undefined) continue
      if (key !== 'framing') checkFunction(`${where}.${key}`, value)
      else if (typeof value === 'string') checkKnown(where, key, [value], Object.keys(FRAMERS))
      else if (typeof value !== 'function' && !(Number.isInteger(value) && Number(value) > 0)) {
        throw new ConfigError(`${where}.framing is a name, a size in bytes or a function`)
      }
    }
  }
}
