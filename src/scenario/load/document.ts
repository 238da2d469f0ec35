import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  parseAllDocuments,
  Parser,
} from 'yaml'
import type { Node, YAMLMap } from 'yaml'
import type { Problem } from '../../base/problem.js'
import type { Path } from '../../base/text.js'
import { causeOnLine, NESTING_MAX } from './syntax.js'

/** Words, signs and runs of spaces. Each can cost the parser an error, with its stack. */
const TOKENS_MAX = 50_000
/** Counted with every alias written out. */
const VALUES_MAX = 100_000

/** A YAML or JSON text as plain data. */
export interface Document {
  readonly value: unknown
  /** The line of a key, or else of the nearest one above it that the text has. */
  lineOf(path: Path): number
  has(path: Path): boolean
}

/** Throws the error for a mistake in a file. */
export type RefuseAt = (problem: Problem, line: number) => never

type Refuse = (offset: number, message: string, path?: Path) => never

/** The parser keeps a stack of its own, but what builds nodes from it recurses. */
function checkLimits(text: string, lines: LineCounter, refuse: Refuse): void {
  const parser = new Parser(lines.addNewLine)
  let tokens = 0
  for (const lexeme of new Lexer().lex(text)) {
    if (++tokens > TOKENS_MAX) refuse(parser.offset, `it passes the limit of ${TOKENS_MAX} tokens`)
    Array.from(parser.next(lexeme))
    if (parser.stack.length > NESTING_MAX + 2) {
      refuse(parser.offset, `values are nested deeper than the limit of ${NESTING_MAX}`)
    }
  }
}

/** Turns nodes into data. An alias shares its anchor's value, so a bomb is counted, not built. */
class Reader {
  readonly offsets = new Map<string, number>()
  readonly #anchors = new Map<string, { value: unknown; size: number }>()
  readonly #refuse: Refuse
  #values = 0

  constructor(refuse: Refuse) {
    this.#refuse = refuse
  }

  read(node: Node | null, path: Path): unknown {
    if (node === null) return null
    const offset = node.range?.[0] ?? 0
    const before = this.#values++
    let value: unknown
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source)
      if (!anchor) this.#refuse(offset, `no anchor &${node.source} ends before this alias`, path)
      this.#values += anchor.size
      value = anchor.value
    } else if (isMap(node)) value = this.#readMap(node as YAMLMap<Node | null, Node | null>, path)
    else if (isSeq(node))
      value = node.items.map((item, at) => this.read(item as Node, [...path, at]))
    else value = node.value
    if (this.#values > VALUES_MAX) {
      this.#refuse(
        offset,
        `with its aliases written out, it passes the limit of ${VALUES_MAX} values`,
      )
    }
    if (node.anchor) this.#anchors.set(node.anchor, { value, size: this.#values - before })
    return value
  }

  #readMap({ items, range }: YAMLMap<Node | null, Node | null>, path: Path): object {
    const own = new Map<string, unknown>()
    const merged: [string, unknown][] = []
    for (const { key, value } of items) {
      const offset = (key?.range ?? range)?.[0] ?? 0
      if (!isScalar(key)) this.#refuse(offset, 'a key must be a word', path)
      const name = key.source ?? String(key.value)
      const here = [...path, name]
      if (own.has(name)) this.#refuse(offset, 'this key is given twice', here)
      // The schema would pass over it in silence.
      if (name === '__proto__') this.#refuse(offset, 'this cannot be a key', here)
      this.offsets.set(JSON.stringify(here), offset)
      const read = this.read(value, here)
      if (name !== '<<') own.set(name, read)
      else {
        for (const source of [read].flat().reverse()) {
          if (typeof source !== 'object' || !source) this.#refuse(offset, 'it merges no keys', here)
          for (const entry of Object.entries(source)) merged.push(entry)
        }
      }
    }
    return Object.fromEntries([...merged, ...own])
  }
}

/** Reads YAML, and JSON as the YAML that it also is. `refuseAt` gets the first mistake. */
export function readDocument(text: string, refuseAt: RefuseAt): Document {
  const lines = new LineCounter()
  lines.addNewLine(0)
  const refuse: Refuse = (offset, message, path = []) =>
    refuseAt({ path, message }, lines.linePos(offset).line)
  checkLimits(text, lines, refuse)
  // The library's own search for repeated keys takes quadratic time.
  const documents = parseAllDocuments(text, { uniqueKeys: false, prettyErrors: false })
  const [fault] = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings])
  if (fault) {
    const line = text.split('\n')[lines.linePos(fault.pos[0]).line - 1] ?? ''
    const cause = causeOnLine(line)
    refuse(fault.pos[0], cause ?? fault.message.replace(/^./, (first) => first.toLowerCase()))
  }
  const [first, second] = documents.filter(
    ({ contents }) => contents && !(isScalar(contents) && contents.value === null),
  )
  if (second) refuse(second.range[0], 'a second document starts here, but a file holds only one')
  const reader = new Reader(refuse)
  return {
    value: reader.read(first?.contents ?? null, []),
    lineOf(path) {
      for (let length = path.length; length > 0; length--) {
        const offset = reader.offsets.get(JSON.stringify(path.slice(0, length)))
        if (offset !== undefined) return lines.linePos(offset).line
      }
      return lines.linePos(first?.contents?.range[0] ?? 0).line
    },
    has: (path) => path.length === 0 || reader.offsets.has(JSON.stringify(path)),
  }
}
