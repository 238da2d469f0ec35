import { z } from 'zod'
import { ConfigError } from '../base/errors.js'
import { isFunction, isObject, must, options, text, whole } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import { suggest } from '../base/text.js'
import { sortOf } from '../base/user-function.js'
import { BadBodyError, EmptyPayloadError, UnknownCodeError } from './errors.js'
import type { Signature } from './fields.js'
import { MessageType, type Arriving } from './message-type.js'
import { isPlainObject } from './value.js'

/** Every message is a plain object whose `type` names its definition. */
export interface Message {
  /** Its key in `defineMessages`. */
  readonly type: string
}

/** One type of message. */
export interface MessageDefinition {
  /** The payload's first byte, from 0 to 255. */
  readonly code: number
  /** The fields beside `type`. A field that it does not name is refused, at any depth. */
  readonly schema: z.ZodObject
}

/** A protocol's types of message, by name. */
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
  /** What `defineMessages` was given. */
  readonly definitions: MessageDefinitions
  /** It throws a `BadBodyError` for a message that would not arrive as it is. */
  encode(message: M): Uint8Array
  /** Each call returns a message of its own. It throws for a payload that does not fit a schema. */
  decode(payload: Uint8Array): M
  /** The type that a payload's first byte names, without reading its body. */
  typeOf(payload: Uint8Array): M['type'] | undefined
  /** Whether the type's schema was made with `signed`. */
  isSignable(type: string): boolean
  /** @internal What `decode` would return a second time, or undefined if there is no quicker way. */
  copyDecoded?(message: M): M | undefined
  /** @internal `encode`, which may also leave what `decode` would make of the payload. */
  encodeFor?(message: M, arriving: Arriving): Uint8Array
}

type Defined<D extends MessageDefinitions> = {
  [T in keyof D & string]: Flat<{ type: T } & Fields<z.output<D[T]['schema']>>>
}[keyof D & string]

// Zod types an empty object as Record<string, never>, which would leave no room for `type`.
type Fields<Body> = Body extends Record<string, never> ? unknown : Body
type Flat<T> = { [K in keyof T]: T[K] } & {}

const definitionsSchema = z.record(
  text,
  options<MessageDefinition>(
    {
      code: whole(0, 255),
      schema: must(
        'made with z.object({ ... }) or signed({ ... })',
        (schema) => isObject(schema) && isFunction(schema.strict),
      ),
    },
    'code',
    'schema',
  ),
)

/**
 * Defines the messages of a protocol. A payload is a code byte, then deterministic CBOR. A message
 * arrives as it was sent, or `encode` throws a `BadBodyError` that names the field.
 *
 * @example
 * ```ts
 * import { bytes, defineMessages, signed, z } from 'turncoat'
 *
 * export const messages = defineMessages({
 *   propose: { code: 1, schema: z.object({ round: z.int(), block: bytes() }) },
 *   vote: { code: 2, schema: signed({ round: z.int(), hash: bytes(32) }) },
 * })
 * ```
 */
export function defineMessages<const D extends MessageDefinitions>(
  definitions: D,
): Codec<Defined<D>> {
  checkOptions('the messages', definitionsSchema, definitions)
  const byCode = new Map<number, MessageType>()
  const byName = new Map<unknown, MessageType>()
  for (const [name, { code, schema }] of Object.entries(definitions)) {
    const type = new MessageType(name, code, schema, (other) => byName.has(other))
    const other = byCode.get(type.code)
    if (other) {
      throw new ConfigError(`types "${other.name}" and "${name}" share the code ${type.code}`)
    }
    byCode.set(type.code, type)
    byName.set(name, type)
  }
  const typeFor = (message: Message): MessageType => {
    const name = (message as Partial<Message> | undefined)?.type
    const type = byName.get(name)
    if (type) return type
    if (typeof name !== 'string') {
      const given = isPlainObject(message) ? 'this one has none' : `this is ${sortOf(message)}`
      throw new BadBodyError(`a message is an object with a "type", but ${given}`)
    }
    throw new BadBodyError(
      `unknown message type "${name}"; ${suggest(name, Object.keys(definitions))}`,
    )
  }
  const encode = (message: Message): Uint8Array => typeFor(message).encode(message)
  const decode = (payload: Uint8Array): Message => {
    const code = payload[0]
    if (code === undefined) throw new EmptyPayloadError()
    const type = byCode.get(code)
    if (!type) throw new UnknownCodeError(code)
    return type.decode(payload)
  }
  const codec: Codec = {
    definitions,
    encode,
    decode,
    encodeFor(message, arriving) {
      // A user may have wrapped either, in this object or in a copy of it.
      const own = this.encode === encode && this.decode === decode
      return own ? typeFor(message).encode(message, arriving) : this.encode(message)
    },
    typeOf: (payload) => byCode.get(payload[0] ?? -1)?.name,
    isSignable: (name) => byName.get(name)?.signable ?? false,
    copyDecoded: (message) => byName.get(message.type)?.copy(message, true) as Message | undefined,
  }
  return codec as Codec<Defined<D>>
}
