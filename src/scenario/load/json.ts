// Strict JSON, for files too large for the YAML parser. `JSON.parse` builds the value, but it keeps
// the last of two equal keys in silence and knows no lines, so the text is also walked here.
import type { Path } from '../../base/text.js'
import type { Document, RefuseAt } from './document.js'
import { causeOnLine, NESTING_MAX } from './syntax.js'

const SPACE = /[ \t\n\r]*/y
// eslint-disable-next-line no-control-regex -- JSON forbids these in text
const PLAIN_TEXT = /[^"\\\x00-\x1f]*/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y
const SCALAR = /(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\w.])/y

class Walker {
  readonly #text: string
  readonly #refuseAt: RefuseAt
  readonly #visit: ((path: Path, offset: number) => void) | undefined
  readonly #path: (string | number)[] = []
  #at = 0

  constructor(text: string, refuseAt: RefuseAt, visit?: (path: Path, offset: number) => void) {
    this.#text = text
    this.#refuseAt = refuseAt
    this.#visit = visit
  }

  walk(): void {
    if (this.#next() === undefined) this.#refuseAt({ path: [], message: 'the file is empty' }, 1)
    this.#visit?.([], this.#at)
    this.#value()
    if (this.#next() !== undefined) this.#refuse('more follows the end of the value')
  }

  #value(): void {
    const first = this.#next()
    if (first === '"') this.#string()
    else if (first === '{') this.#object()
    else if (first === '[') this.#items(']', (index) => index)
    else if (!this.#take(SCALAR)) {
      this.#refuse('a value is needed here: text in double quotes, a number, true, false or null')
    }
  }

  #object(): void {
    const keys = new Set<string>()
    this.#items('}', () => {
      const start = this.#at
      if (this.#next() !== '"') this.#refuse('a key is needed here, in double quotes')
      this.#string()
      const key = JSON.parse(this.#text.slice(start, this.#at)) as string
      if (keys.has(key)) this.#refuse('this key is given twice', start, key)
      // A schema would pass over it in silence.
      if (key === '__proto__') this.#refuse('this cannot be a key', start, key)
      keys.add(key)
      if (this.#next() !== ':') this.#refuse('a colon must follow this key', start, key)
      this.#at++
      return key
    })
  }

  #items(closer: string, readKey: (index: number) => string | number): void {
    if (this.#path.length >= 2 * NESTING_MAX) this.#refuse('values are nested too deep')
    this.#at++
    for (let index = 0; this.#next() !== closer; index++) {
      const start = this.#at
      this.#path.push(readKey(index))
      this.#visit?.(this.#path, start)
      this.#value()
      const end = this.#at
      const sign = this.#next()
      if (sign !== ',' && sign !== closer) {
        this.#refuse(`a comma or ${closer} must follow this value`, end)
      }
      this.#path.pop()
      if (sign !== ',') continue
      this.#at++
      if (this.#next() === closer) this.#refuse(`JSON allows no comma before ${closer}`, end)
    }
    this.#at++
  }

  #string(): void {
    this.#at++
    do this.#take(PLAIN_TEXT)
    while (this.#take(ESCAPE))
    const sign = this.#text[this.#at]
    if (sign === '\\') this.#refuse('a backslash in text must be written twice')
    if (sign !== '"') this.#refuse('this text lacks its closing quote, or holds a tab')
    this.#at++
  }

  /** Skips spaces, and returns the character after them. */
  #next(): string | undefined {
    this.#take(SPACE)
    return this.#text[this.#at]
  }

  #take(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at
    if (!pattern.test(this.#text)) return false
    this.#at = pattern.lastIndex
    return true
  }

  #refuse(message: string, offset = this.#at, ...key: Path): never {
    const text = this.#text
    const path = [...this.#path, ...key]
    if (this.#at >= text.length) {
      const last = lineAt(text, text.trimEnd().length)
      this.#refuseAt({ path, message: 'the file ends too early; was it cut off?' }, last)
    }
    const cause = causeOnLine(text.slice(this.#at, this.#at + 3))
    this.#refuseAt({ path, message: cause ?? message }, lineAt(text, cause ? this.#at : offset))
  }
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length
}

/** Reads JSON as `readDocument` reads YAML. Its messages quote keys, but never a value. */
export function readJson(text: string, refuseAt: RefuseAt): Pick<Document, 'value' | 'lineOf'> {
  new Walker(text, refuseAt).walk()
  return {
    value: JSON.parse(text) as unknown,
    lineOf(wanted) {
      let nearest = 0
      new Walker(text, refuseAt, (path, offset) => {
        if (path.every((key, at) => key === wanted[at])) nearest = offset
      }).walk()
      return lineAt(text, nearest)
    },
  }
}
