// A short cut through the plain CBOR writer, for what a copier has made. Its fields are known, so
// their order and the bytes of their names are worked out once.
import type { z } from 'zod'
import { definitionOf } from './copier.js'
import { GENERATED_CODE_USES, MAJOR, sortsBefore, type PlainWriter } from './plain-cbor-writer.js'

/** Short ASCII, whose length fits in the byte that begins it. */
const PLAIN_KEY = /^[ -~]{0,23}$/

class Generator {
  readonly lines: string[] = []
  #names = 0

  /** Adds the code that writes the variable `name`. */
  part(schema: z.ZodType, name: string, depth: number): void {
    const { type, shape, element, innerType } = definitionOf(schema)
    if (type === 'object' && shape && Object.keys(shape).every((key) => PLAIN_KEY.test(key))) {
      this.#object(shape, name, depth)
    } else if (type === 'array' && element) {
      const item = `v${++this.#names}`
      this.lines.push(`at = writeHead(at, ${MAJOR.array}, ${name}.length)`)
      this.lines.push(`for (const ${item} of ${name}) {`)
      this.part(element, item, depth + 1)
      this.lines.push('}')
    } else if (innerType) {
      this.lines.push(`if (${name} === null) {`, leaf(name, depth), '} else {')
      this.part(innerType, name, depth)
      this.lines.push('}')
    } else this.lines.push(leaf(name, depth))
  }

  #object(shape: Readonly<Record<string, z.ZodType>>, name: string, depth: number): void {
    const fields = Object.entries(shape)
      .sort(([one], [other]) => (sortsBefore(one, other) ? -1 : 1))
      .map(([key, schema]) => ({ key, schema, field: `v${++this.#names}` }))
    for (const { key, field } of fields) {
      this.lines.push(`const ${field} = ${name}[${JSON.stringify(key)}]`)
    }
    const count = ['0', ...fields.map(({ field }) => `(${field} === undefined ? 0 : 1)`)]
    this.lines.push(`at = writeHead(at, ${MAJOR.map}, ${count.join(' + ')})`)
    for (const { key, schema, field } of fields) {
      const bytes = [(MAJOR.text << 5) | key.length, ...Buffer.from(key)]
      this.lines.push(`if (${field} !== undefined) {`)
      this.lines.push(...bytes.map((byte, offset) => `scratch[at + ${offset}] = ${byte}`))
      this.lines.push(`at += ${bytes.length}`)
      this.part(schema, field, depth + 1)
      this.lines.push('}')
    }
  }
}

const leaf = (name: string, depth: number): string =>
  `at = write(at, ${name}, ${depth}); if (at < 0) return at`

/**
 * For a schema whose copier is exact. It writes a message's fields without its `type`, and is
 * undefined if their names are unusual.
 */
export function createWriter(schema: z.ZodObject): PlainWriter | undefined {
  if (!Object.keys(schema.shape).every((key) => PLAIN_KEY.test(key))) return undefined
  const generator = new Generator()
  generator.part(schema, 'message', 0)
  const body = `return (at, message) => {\n${generator.lines.join(';\n')};\nreturn at }`
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- every key in it is quoted
  const link = new Function(...Object.keys(GENERATED_CODE_USES), body) as (
    ...parts: unknown[]
  ) => PlainWriter
  return link(...Object.values(GENERATED_CODE_USES))
}
