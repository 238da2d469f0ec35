// A short cut through the codec: one generated function for each message type, which checks a
// message against its schema and copies it in the same pass. It refuses nothing itself. For all
// that is unusual it gives up, and zod decides.
import type { z } from 'zod'
import { bytesLengths } from './fields.js'
import { copyValue, isBare, sameValue } from './value.js'

export interface Copier {
  /**
   * Returns a copy of a message that would arrive as it is, and otherwise undefined. A `decoded` one
   * is known to hold only plain objects and lists, with no stray fields.
   */
  readonly copy: (message: object, decoded: boolean) => Record<string, unknown> | undefined
  /** Whether no part is left to zod. A copy is then what decoding gives, down to its keys' order. */
  readonly exact: boolean
}

/** The parts of a schema's definition that are read here. */
interface Definition {
  readonly type: string
  readonly check?: string
  readonly checks?: readonly { readonly _zod: { readonly def: Definition } }[]
  readonly format?: string
  readonly value?: unknown
  readonly inclusive?: boolean
  readonly minimum?: number
  readonly maximum?: number
  readonly length?: number
  readonly shape?: Readonly<Record<string, z.ZodType>>
  readonly catchall?: z.ZodType
  readonly element?: z.ZodType
  readonly innerType?: z.ZodType
}

export const definitionOf = (schema: z.ZodType): Definition =>
  schema._zod.def as unknown as Definition
const quote = JSON.stringify

/** Code that holds only if the check does, or undefined for a check that is not known here. */
function condition(check: Definition, name: string): string | undefined {
  const equal = check.inclusive ? '=' : ''
  const bound = typeof check.value === 'number' ? check.value : undefined
  if (check.check === 'max_length') return `${name}.length <= ${Number(check.maximum)}`
  // Text with a surrogate pair is left to zod, which may count that as one character.
  const counted = `(typeof ${name} !== 'string' || !/[\\ud800-\\udfff]/.test(${name})) && ${name}.length`
  if (check.check === 'min_length') return `${counted} >= ${Number(check.minimum)}`
  if (check.check === 'length_equals') return `${counted} === ${Number(check.length)}`
  if (check.check === 'number_format' && check.format === 'safeint') {
    return `Number.isSafeInteger(${name})`
  }
  if (bound === undefined) return undefined
  if (check.check === 'greater_than') return `${name} >${equal} ${bound}`
  return check.check === 'less_than' ? `${name} <${equal} ${bound}` : undefined
}

function conditions(definition: Definition, name: string): string[] | undefined {
  // A format such as `z.int()` is its own first check.
  const own = definition.check === undefined ? [] : [definition]
  const checks = [...own, ...(definition.checks ?? []).map(({ _zod }) => _zod.def)]
  const found = checks.map((check) => condition(check, name))
  return found.every((code) => code !== undefined) ? found : undefined
}

/** For a part that has no generated code. It parses what the receiver would see. */
function copyWithZod(schema: z.ZodType, value: unknown): unknown {
  try {
    const { success, data } = schema.safeParse(copyValue(value))
    return success && sameValue(data, value) ? data : undefined
  } catch {
    return undefined
  }
}

class Generator {
  readonly lines: string[] = []
  readonly schemas: z.ZodType[] = []
  /** The schemas around the present one, by which a recursive one is noticed. */
  readonly #open = new Set<z.ZodType>()
  #names = 0

  /** Adds the code that replaces the variable `name` by its copy, or else returns. */
  part(schema: z.ZodType, name: string): void {
    if (!this.#open.has(schema)) {
      this.#open.add(schema)
      const known = this.#known(schema, name)
      this.#open.delete(schema)
      if (known) return
    }
    this.lines.push(`${name} = copyWithZod(schemas[${this.schemas.push(schema) - 1}], ${name})`)
    this.#require(`${name} !== undefined`)
  }

  /** `type` is given for a whole message, which has that field beside those of its schema. */
  object(shape: Readonly<Record<string, z.ZodType>>, name: string, type?: string): void {
    const keys = [...Object.keys(shape), ...(type === undefined ? [] : ['type'])]
    const stray = ['true', ...keys.map((key) => `key !== ${quote(key)}`)].join(' && ')
    this.#require(`typeof ${name} === 'object' && ${name} !== null && !Array.isArray(${name})`)
    this.#require(`decoded || isBare(${name})`)
    this.lines.push(`if (!decoded) for (const key in ${name}) if (${stray}) return`)
    const fields = Object.entries(shape).map(([key, schema]) => {
      const field = this.#declare(`${name}[${quote(key)}]`)
      this.part(schema, field)
      return { key: quote(key), field, optional: schema._zod.optin !== undefined }
    })
    // Fields keep the schema's order, as they do in what zod returns.
    const firstOptional = fields.findIndex(({ optional }) => optional)
    const later = firstOptional < 0 ? [] : fields.splice(firstOptional)
    const literal = fields.map(({ key, field }) => `${key}: ${field}`)
    if (type !== undefined) literal.unshift(`type: ${quote(type)}`)
    this.lines.push(`${name} = { ${literal.join(', ')} }`)
    for (const { key, field } of later) {
      this.lines.push(`if (${field} !== undefined) ${name}[${key}] = ${field}`)
    }
  }

  #known(schema: z.ZodType, name: string): boolean {
    const definition = definitionOf(schema)
    const { type, element, innerType, shape, catchall } = definition
    const length = bytesLengths.get(schema)
    if (length !== undefined) {
      this.#require(`${name} instanceof Uint8Array`)
      if (length !== 'any') this.#require(`${name}.length === ${length}`)
      this.lines.push(`${name} = new Uint8Array(${name})`)
      return true
    }
    const checks = conditions(definition, name)
    if (!checks) return false
    const words = wordsOf(schema)
    if (type === 'string' || type === 'boolean')
      this.#require(`typeof ${name} === '${type}'`, ...checks)
    else if (type === 'number') this.#require(`Number.isFinite(${name})`, ...checks)
    else if (type === 'array' && element) this.#list(element, name, checks)
    else if (checks.length > 0) return false
    else if (words) this.#require(words.map((word) => `${name} === ${quote(word)}`).join(' || '))
    else if (type === 'object' && shape && !catchall && !Object.hasOwn(shape, '__proto__')) {
      this.object(shape, name)
    } else if (innerType && !innerType._zod.optin && (type === 'nullable' || isOptional(schema))) {
      this.lines.push(`if (${name} !== ${type === 'nullable' ? 'null' : 'undefined'}) {`)
      this.part(innerType, name)
      this.lines.push('}')
    } else return false
    return true
  }

  #list(element: z.ZodType, name: string, checks: readonly string[]): void {
    this.#require(`Array.isArray(${name})`, `decoded || isBare(${name})`, ...checks)
    const copy = this.#declare('[]')
    this.lines.push(`while (${copy}.length < ${name}.length) {`)
    const item = this.#declare(`${name}[${copy}.length]`)
    this.#require(`${item} !== undefined`)
    this.part(element, item)
    this.lines.push(`${copy}.push(${item}) }`, `${name} = ${copy}`)
  }

  #declare(code: string): string {
    const name = `v${++this.#names}`
    this.lines.push(`let ${name} = ${code}`)
    return name
  }

  #require(...codes: string[]): void {
    for (const code of codes) this.lines.push(`if (!(${code})) return`)
  }
}

/** The values of an enum or a literal, if all are text. */
function wordsOf(schema: z.ZodType): string[] | undefined {
  if (!['enum', 'literal'].includes(definitionOf(schema).type)) return undefined
  const values = [...(schema._zod.values ?? [])]
  return values.length > 0 && values.every((value) => typeof value === 'string')
    ? values
    : undefined
}

/** `exactOptional` has the same type, but refuses a field that is there and undefined. */
function isOptional(schema: z.ZodType): boolean {
  return definitionOf(schema).type === 'optional' && schema.safeParse(undefined).success
}

/** Undefined for a schema with a check across its fields. */
export function createCopier(type: string, schema: z.ZodObject): Copier | undefined {
  const { shape = {}, checks = [] } = definitionOf(schema)
  if (checks.length > 0 || Object.hasOwn(shape, '__proto__')) return undefined
  const generator = new Generator()
  generator.object(shape, 'message', type)
  const body = `return (message, decoded) => {\n${generator.lines.join(';\n')};\nreturn message }`
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- every key in it is quoted
  const link = new Function('schemas', 'copyWithZod', 'isBare', body) as (
    ...parts: unknown[]
  ) => Copier['copy']
  const { schemas } = generator
  return { copy: link(schemas, copyWithZod, isBare), exact: schemas.length === 0 }
}
