import { z } from 'zod'
import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { decodeFrom, encodeAfter } from './cbor.js'
import { BadBodyError, EmptyPayloadError, UnknownCodeError } from './errors.js'
import type { Signature } from './fields.js'

/** Every message is a plain object whose `type` names its definition. */
export interface Message {
  readonly type: string
}

export interface MessageDefinition {
  /** The payload's first byte, from 0 to 255. */
  readonly code: number
  /** The fields beside `type`. A field that it does not name is refused. */
  readonly schema: z.ZodObject
}

export type MessageDefinitions = Readonly<Record<string, MessageDefinition>>

/** The union of a codec's messages: `type Message = MessageOf<typeof messages>`. */
export type MessageOf<C> = C extends Codec<infer M> ? M : never

/** The member of a message union that has the given type. */
export type OfType<M extends Message, T extends string> = string extends M['type']
  ? M
  : Extract<M, { type: T }>

/** `M`, where it must not be inferred from. The built-in `NoInfer` keeps a union from narrowing. */
export type Given<M> = [M][M extends unknown ? 0 : never]

/** A signable message before it is signed. */
export type Unsigned<M> = M extends Signature ? Omit<M, keyof Signature> : never

/** Turns the messages of one protocol into payloads and back. */
export interface Codec<M extends Message = Message> {
  readonly definitions: MessageDefinitions
  encode(message: M): Uint8Array
  decode(payload: Uint8Array): M
  /** The type that a payload's first byte names, without reading its body. */
  typeOf(payload: Uint8Array): M['type'] | undefined
  isSignable(type: string): boolean
}

type Defined<D extends MessageDefinitions> = {
  [T in keyof D & string]: Flat<{ type: T } & Fields<z.output<D[T]['schema']>>>
}[keyof D & string]

// Zod types an empty object as Record<string, never>, which would leave no room for `type`.
type Fields<Body> = Body extends Record<string, never> ? unknown : Body
type Flat<T> = { [K in keyof T]: T[K] } & {}

interface Entry {
  readonly type: string
  readonly code: number
  readonly signable: boolean
  schema: z.ZodObject
  uses: number
}

/** Compiling a schema pays only if it is used often, and a search may define it anew for each run. */
const USES_BEFORE_COMPILING = 500

function indexByCode(definitions: MessageDefinitions): Map<number, Entry> {
  const entries = new Map<number, Entry>()
  for (const [type, { code, schema }] of Object.entries(definitions)) {
    if (!Number.isInteger(code) || code < 0 || code > 255) {
      throw new ConfigError(`message type "${type}" needs a code from 0 to 255, not ${code}`)
    }
    const other = entries.get(code)
    if (other) throw new ConfigError(`types "${other.type}" and "${type}" share the code ${code}`)
    if ('type' in schema.shape) {
      throw new ConfigError(`message type "${type}" has a field named "type", which is reserved`)
    }
    const signable = 'signer' in schema.shape && 'signature' in schema.shape
    entries.set(code, { type, code, signable, schema: schema.strict(), uses: 0 })
  }
  return entries
}

function checkBody(entry: Entry, body: unknown): Record<string, unknown> {
  if (++entry.uses === USES_BEFORE_COMPILING) entry.schema = z.compile(entry.schema)
  const parsed = entry.schema.safeParse(body)
  if (parsed.success) return parsed.data
  const issues = parsed.error.issues.slice(0, 3).map(({ path, message }) => {
    return path.length === 0 ? message : `${path.join('.')}: ${message}`
  })
  const text = `bad "${entry.type}" message: ${issues.join('; ')}`
  throw new BadBodyError(text, { cause: parsed.error })
}

/** Defines the messages of a protocol. A payload is a code byte, then deterministic CBOR. */
export function defineMessages<const D extends MessageDefinitions>(
  definitions: D,
): Codec<Defined<D>> {
  const byCode = indexByCode(definitions)
  const byType = new Map([...byCode.values()].map((entry) => [entry.type, entry]))
  const codec: Codec = {
    definitions,
    encode({ type, ...fields }) {
      const entry = byType.get(type)
      if (!entry) {
        const hint = typeof type === 'string' ? suggest(type, byType.keys()) : 'give it a type'
        throw new BadBodyError(`unknown message type "${type}"; ${hint}`)
      }
      const payload = encodeAfter(1, checkBody(entry, fields))
      payload[0] = entry.code
      return payload
    },
    decode(payload) {
      const code = payload[0]
      if (code === undefined) throw new EmptyPayloadError()
      const entry = byCode.get(code)
      if (!entry) throw new UnknownCodeError(code)
      return { type: entry.type, ...checkBody(entry, decodeFrom(1, payload)) }
    },
    typeOf: (payload) => byCode.get(payload[0] ?? -1)?.type,
    isSignable: (type) => byType.get(type)?.signable ?? false,
  }
  return codec as Codec<Defined<D>>
}
