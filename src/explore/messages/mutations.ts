import { z } from 'zod'
import { encodeValue } from '../../codec/cbor.js'
import type { Codec, Message } from '../../codec/codec.js'
import type { Random } from '../../engine/random.js'
import { openOpaque } from './opaque.js'
import { isRoundName } from './rounds.js'

/** The changes of the ByzzFuzz paper, which that strategy draws from in this order. */
export const SMALL_CHANGES = ['+1', '-1', 'flip', 'next', 'earlier', 'shorten', 'remove'] as const
export const CHANGES = [...SMALL_CHANGES, 'set', 'empty', 'repeat'] as const
export type Change = (typeof CHANGES)[number]

type Scalar = string | number | boolean | null

export type Path = (string | number)[]

/** One small change to one field of a message. */
export interface Mutation {
  readonly path: Path
  readonly change: Change
  /** For the change `set`. */
  readonly value?: Scalar
}

interface Field {
  readonly path: Path
  readonly schema: z.core.$ZodType
  readonly value: unknown
  readonly optional: boolean
}

/** The schema that decides a value's shape, without what is wrapped around it. */
function unwrap(schema: z.core.$ZodType, value: unknown): z.core.$ZodType {
  const { def } = (schema as z.core.$ZodTypes)._zod
  if ('innerType' in def) return unwrap(def.innerType, value)
  if (def.type === 'lazy') return unwrap(def.getter(), value)
  if (def.type === 'pipe') return unwrap(def.in, value)
  if (def.type !== 'union') return schema
  const option = def.options.find((each) => z.safeParse(each, value).success)
  return option ? unwrap(option, value) : schema
}

/** A value's parts. Of a list only the two ends count, or long lists would crowd out all else. */
function childrenOf({ schema, value }: Field): [string | number, z.core.$ZodType][] {
  const { def } = (schema as z.core.$ZodTypes)._zod
  if (typeof value !== 'object' || value === null) return []
  const ends = <Key>(keys: Key[]): Key[] =>
    keys.filter((_, at) => at % (keys.length - 1 || 1) === 0)
  if (def.type === 'object') return Object.entries(def.shape)
  if (def.type === 'any' || def.type === 'unknown') {
    if (value instanceof Uint8Array) return []
    const keys = Array.isArray(value) ? ends([...value.keys()]) : Object.keys(value)
    return keys.map((key) => [key, schema])
  }
  if (def.type === 'tuple') return [...def.items.entries()]
  if (def.type === 'record') return ends(Object.keys(value)).map((key) => [key, def.valueType])
  if (def.type !== 'array') return []
  return ends([...(value as unknown[]).keys()]).map((at) => [at, def.element])
}

const ANYTHING = z.unknown()

/** With `deep`, also the fields that no schema describes, such as those inside JSON text. */
function fieldsBelow(given: Field, deep: boolean): Field[] {
  const content = deep ? openOpaque(given.value)?.content : undefined
  const parent = content ? { ...given, schema: ANYTHING, value: content } : given
  if (!deep && ['any', 'unknown'].includes(parent.schema._zod.def.type)) return []
  return childrenOf(parent).flatMap(([key, declared]) => {
    const value = valueAt(parent.value, [key])
    if (value === undefined) return []
    const optional = z.safeParse(declared, undefined).success
    const field = { path: [...parent.path, key], schema: unwrap(declared, value), value, optional }
    return [field, ...fieldsBelow(field, deep)]
  })
}

/** The fields that a liar may change. The outer signature is made anew, so it is not among them. */
function fieldsOf(codec: Codec, message: Message, deep: boolean): Field[] {
  const schema = codec.definitions[message.type]?.schema
  const fields = schema
    ? fieldsBelow({ path: [], schema, value: message, optional: false }, deep)
    : []
  if (!codec.isSignable(message.type)) return fields
  return fields.filter(({ path: [key] }) => key !== 'signer' && key !== 'signature')
}

function valueAt(root: unknown, path: Path): unknown {
  const step = (given: unknown, key: string | number): unknown => {
    const value = openOpaque(given)?.content ?? given
    return typeof value === 'object' && value !== null ? Reflect.get(value, key) : undefined
  }
  return path.reduce(step, root)
}

function replaced(root: unknown, [key, ...rest]: Path, value: unknown): unknown {
  if (key === undefined) return value
  const opened = openOpaque(root)
  if (opened) return opened.close(replaced(opened.content, [key, ...rest], value))
  const inner = replaced(valueAt(root, [key]), rest, value)
  return Array.isArray(root) ? root.with(Number(key), inner) : { ...(root as object), [key]: inner }
}

function flipped(value: unknown): unknown {
  if (typeof value === 'boolean') return !value
  if (typeof value === 'string') return value.slice(0, -1) + (value.endsWith('0') ? '1' : '0')
  if (!(value instanceof Uint8Array) || value.length === 0) return undefined
  return Uint8Array.from(value, (byte, at) => (at === value.length - 1 ? byte ^ 1 : byte))
}

/** A field's new value, or undefined if the change does not suit it. */
function changed(field: Field, mutation: Mutation, history: readonly Message[]): unknown {
  const { change } = mutation
  const { value, schema, path } = field
  switch (change) {
    case '+1':
    case '-1':
      if (typeof value === 'bigint') return value + BigInt(change)
      return typeof value === 'number' ? value + Number(change) : undefined
    case 'flip':
      return flipped(value)
    case 'next': {
      const choices: unknown[] = [...(schema._zod.values ?? [])]
      return choices.length > 1 ? choices[(choices.indexOf(value) + 1) % choices.length] : undefined
    }
    case 'shorten':
      return Array.isArray(value) && value.length > 0 ? value.slice(0, -1) : undefined
    case 'empty':
      return Array.isArray(value) && value.length > 0 ? [] : undefined
    case 'repeat':
      if (!Array.isArray(value) || value.length < 2) return undefined
      return value.map((): unknown => value[0])
    case 'set':
      return mutation.value === value ? undefined : mutation.value
    case 'earlier': {
      const present = Buffer.from(encodeValue(value))
      return history
        .map((message) => valueAt(message, path))
        .findLast((old) => old !== undefined && !present.equals(encodeValue(old)))
    }
    case 'remove':
      return undefined
  }
}

function applyTo(
  codec: Codec,
  message: Message,
  field: Field,
  mutation: Mutation,
  history: readonly Message[],
): Message | undefined {
  const value = changed(field, mutation, history)
  if (value === undefined && !(mutation.change === 'remove' && field.optional)) return undefined
  try {
    const { type, ...body } = replaced(message, field.path, value) as Message
    return codec.definitions[type]?.schema.safeParse(body).success ? { type, ...body } : undefined
  } catch {
    return undefined // The format inside an opaque field cannot hold the value.
  }
}

/**
 * The message with the mutation made. Undefined if it has no such field, or would no longer fit its
 * schema. `history` holds the sender's earlier messages of the same type, oldest first.
 */
export function mutate(
  codec: Codec,
  message: Message,
  mutation: Mutation,
  history: readonly Message[],
): Message | undefined {
  const wanted = mutation.path.join()
  const field = fieldsOf(codec, message, true).find(({ path }) => path.join() === wanted)
  return field && applyTo(codec, message, field, mutation, history)
}

/** Every one of the changes that a message's schema allows. */
export function mutationsOf(
  codec: Codec,
  message: Message,
  changes: readonly Change[],
  history: readonly Message[],
): Mutation[] {
  return fieldsOf(codec, message, false).flatMap((field) =>
    changes
      .filter((change) => applyTo(codec, message, field, { path: field.path, change }, history))
      .map((change) => ({ path: field.path, change })),
  )
}

const ATTEMPTS_MAX = 12

/** Values to try in a field: the edges, and what fields of that name or sort held elsewhere. */
function candidatesFor({ path, value }: Field, others: readonly Field[]): Scalar[] {
  const alike = (other: Field): boolean =>
    other.path.at(-1) === path.at(-1) ||
    (typeof value === 'number' && typeof other.value === 'number')
  const seen = others.filter(alike).map((other) => other.value)
  const edges =
    typeof value === 'number' ? [0, value + 2, value + 10] : value === null ? [0, 1] : []
  return [null, ...edges, ...new Set(seen)].filter(
    (each): each is Scalar =>
      each === null || ['string', 'boolean'].includes(typeof each) || Number.isFinite(each),
  )
}

/**
 * Of two drawn fields, the one of lower rank is changed. Shallow fields come first, or a long nested
 * proof would take most draws. Rounds come last, as a message of the wrong round is mostly ignored.
 */
const rankOf = ({ path }: Field): number =>
  path.length + (isRoundName(String(path.at(-1))) ? 0.5 : 0)

/** Some change that suits the message, in any field at any depth. New values may come from `others`. */
export function drawMutation(
  codec: Codec,
  message: Message,
  others: readonly Message[],
  random: Random,
): Mutation | undefined {
  const fields = fieldsOf(codec, message, true)
  if (fields.length === 0) return undefined
  const history = others.filter(({ type }) => type === message.type)
  for (let attempt = 0; attempt < ATTEMPTS_MAX; attempt++) {
    const [one, other] = [random.pick(fields), random.pick(fields)]
    const field = rankOf(one) <= rankOf(other) ? one : other
    for (const change of random.sample(CHANGES, CHANGES.length)) {
      const lent =
        change === 'set' ? [message, ...others].flatMap((each) => fieldsOf(codec, each, true)) : []
      const value = change === 'set' ? { value: random.pick(candidatesFor(field, lent)) } : {}
      const mutation = { path: field.path, change, ...value }
      if (applyTo(codec, message, field, mutation, history)) return mutation
    }
  }
  return undefined
}

const HISTORY_MAX = 16

/** Each sender's latest messages of each type, for the change `earlier`. */
export class History {
  readonly #messages = new Map<string, readonly Message[]>()

  /** Adds a message, and returns those that came before it. */
  add(sender: string, message: Message): readonly Message[] {
    const key = `${sender} ${message.type}`
    const before = this.#messages.get(key) ?? []
    this.#messages.set(key, [...before, message].slice(-HISTORY_MAX))
    return before
  }
}
