import { z } from 'zod'
import { ConfigError, errorText } from '../base/errors.js'
import { describeProblem, type Problem } from '../base/problem.js'
import { decodeFrom, encodeAfter } from './cbor.js'
import { findChange } from './change.js'
import { createCopier, type Copier } from './copier.js'
import { BadBodyError } from './errors.js'
import { createWriter } from './message-writer.js'
import { writePlain, type PlainWriter } from './plain-cbor-writer.js'

/** Where `encode` may leave what `decode` would make of its result. */
export interface Arriving {
  message: object | undefined
}

/** Generating code pays only if it is used often, and a search may define a schema for each run. */
const USES_BEFORE_COPIER = 20
const USES_BEFORE_COMPILING = 500

/** Writes, reads and copies the messages of one type. */
export class MessageType {
  readonly name: string
  readonly code: number
  readonly signable: boolean
  readonly #bad: string
  readonly #isType: (name: unknown) => boolean
  readonly #given: z.ZodObject
  #schema: z.ZodObject
  #parses = 0
  #copies = 0
  #copier: Copier | undefined
  #writer: PlainWriter | undefined

  constructor(name: string, code: number, schema: z.ZodObject, isType: (name: unknown) => boolean) {
    if ('type' in schema.shape) {
      throw new ConfigError(`message type "${name}" has a field named "type", which is reserved`)
    }
    this.name = name
    this.code = code
    this.signable = 'signer' in schema.shape && 'signature' in schema.shape
    this.#bad = `bad "${name}" message`
    this.#isType = isType
    this.#given = schema
    this.#schema = schema.strict()
  }

  encode(message: object, arriving?: Arriving): Uint8Array {
    const copy = this.copy(message, false)
    if (!copy) return this.#encodeAndReadBack(message)
    const payload = this.#writer && writePlain(copy, 1, true, this.#writer)
    if (payload) {
      payload[0] = this.code
      if (arriving) arriving.message = copy
      return payload
    }
    // The writer leaves out what is undefined.
    copy.type = undefined
    return this.#write(copy, true)
  }

  decode(payload: Uint8Array): { type: string } {
    return { type: this.name, ...this.#parse(decodeFrom(1, payload), this.#bad) }
  }

  copy(message: object, decoded: boolean): Record<string, unknown> | undefined {
    if (++this.#copies === USES_BEFORE_COPIER) {
      this.#copier = createCopier(this.name, this.#given)
      if (this.#copier?.exact) this.#writer = createWriter(this.#given)
    }
    return this.#copier?.copy(message, decoded)
  }

  #encodeAndReadBack(message: object): Uint8Array {
    const fields: Record<string, unknown> = { ...message }
    delete fields.type
    const payload = this.#write(this.#parse(fields, this.#bad))
    const arrived = this.#parse(decodeFrom(1, payload), `${this.#bad}, as a receiver would see it`)
    const change = findChange(fields, arrived, this.#isType)
    if (change) throw new BadBodyError(`${this.#bad}: ${describeProblem(change)}`)
    return payload
  }

  #write(body: object, bare = false): Uint8Array {
    const payload = encodeAfter(1, body, this.#bad, bare)
    payload[0] = this.code
    return payload
  }

  #parse(body: unknown, what: string): Record<string, unknown> {
    if (++this.#parses === USES_BEFORE_COMPILING) this.#schema = z.compile(this.#schema)
    let parsed
    try {
      parsed = this.#schema.safeParse(body)
    } catch (cause) {
      const why =
        cause instanceof z.core.$ZodAsyncError
          ? 'a check returned a promise, but must answer at once'
          : errorText(cause)
      throw new BadBodyError(`${what}: its schema threw: ${why}`, { cause })
    }
    if (parsed.success) return parsed.data
    const issues = parsed.error.issues.slice(0, 3).map((issue) => describeProblem(issue as Problem))
    throw new BadBodyError(`${what}: ${issues.join('; ')}`, { cause: parsed.error })
  }
}
