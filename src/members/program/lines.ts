/** Cuts a stream of text into lines. */
export class LineSplitter {
  readonly #charactersMax: number
  readonly #onLine: (line: string, whole: boolean) => void
  #rest = ''
  #cut = false

  /** A line that is too long is handed on without its end, and is then not `whole`. */
  constructor(charactersMax: number, onLine: (line: string, whole: boolean) => void) {
    this.#charactersMax = charactersMax
    this.#onLine = onLine
  }

  write(text: string): void {
    for (const [at, piece] of text.split('\n').entries()) {
      if (at > 0) this.#finishLine(true)
      const room = this.#charactersMax - this.#rest.length
      this.#cut ||= piece.length > room
      this.#rest += piece.slice(0, room)
    }
  }

  /** Hands on a last line that has no line break. `whole` says whether its writer had finished. */
  end(whole: boolean): void {
    if (this.#rest !== '') this.#finishLine(whole)
  }

  #finishLine(whole: boolean): void {
    const [line, cut] = [this.#rest, this.#cut]
    this.#rest = ''
    this.#cut = false
    this.#onLine(line.endsWith('\r') ? line.slice(0, -1) : line, whole && !cut)
  }
}
