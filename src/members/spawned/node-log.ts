import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

const FILE_CHARACTERS_MAX = 256 * 1024 * 1024
const TAIL_CHARACTERS = 8192
const LAST_LINES = 15

/** What one node has printed, in all its lives: the tail in memory, and the whole in `out/logs`. */
export class NodeLog {
  readonly #name: string
  readonly #path: string | undefined
  #tail = ''
  #written = 0

  constructor(name: string, out: string | undefined) {
    this.#name = name
    if (out === undefined) return
    mkdirSync(join(out, 'logs'), { recursive: true })
    this.#path = join(out, 'logs', `${name}.log`)
    writeFileSync(this.#path, '')
  }

  write(text: string): void {
    this.#tail = (this.#tail + text).slice(-TAIL_CHARACTERS)
    if (this.#path === undefined || this.#written > FILE_CHARACTERS_MAX) return
    this.#written += text.length
    const full = this.#written > FILE_CHARACTERS_MAX
    try {
      appendFileSync(this.#path, full ? '\n(this log is full, and the rest is left out)\n' : text)
    } catch {
      // A full disk will fail the trace, which matters more and says so.
      this.#written = Infinity
    }
  }

  lastLines(): string[] {
    const lines = this.#tail.split('\n').filter((line) => line.trim() !== '')
    return lines.slice(-LAST_LINES).map((line) => `${this.#name}: ${line}`)
  }
}
