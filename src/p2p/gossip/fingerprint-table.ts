/** What a router asks of the cache in which it keeps the results of `fastMsgIdFn`. */
export interface FingerprintCache {
  /** The id of the message, if the router has checked it and its time has not run out. */
  get(fingerprint: string): string | undefined
  /** Changes nothing, and returns true, if it holds the fingerprint already. */
  put(fingerprint: string, id: string): boolean
  prune(): void
  clear(): void
}

/** A message that few nodes get takes room only for the pages that they are on. */
const PAGE_NODES = 64
const ABSENT = -Infinity

/** One message, and for each node until when it may skip the checks of a copy. */
class Row {
  holders = 0
  readonly #pages: (number[] | undefined)[] = []

  constructor(
    readonly fingerprint: string,
    readonly id: string,
  ) {}

  untilMs(node: number): number {
    return this.#pages[Math.floor(node / PAGE_NODES)]?.[node % PAGE_NODES] ?? ABSENT
  }

  set(node: number, untilMs: number): void {
    const page = (this.#pages[Math.floor(node / PAGE_NODES)] ??= new Array<number>(PAGE_NODES).fill(
      ABSENT,
    ))
    page[node % PAGE_NODES] = untilMs
    this.holders += untilMs === ABSENT ? -1 : 1
  }
}

class Column implements FingerprintCache {
  readonly #rows: Map<string, Row>
  readonly #node: number
  readonly #lifetimeMs: number
  /** Oldest first. */
  readonly #held: Row[] = []

  constructor(rows: Map<string, Row>, node: number, lifetimeMs: number) {
    this.#rows = rows
    this.#node = node
    this.#lifetimeMs = lifetimeMs
  }

  get(fingerprint: string): string | undefined {
    const row = this.#rows.get(fingerprint)
    return row && row.untilMs(this.#node) >= Date.now() ? row.id : undefined
  }

  put(fingerprint: string, id: string): boolean {
    let row = this.#rows.get(fingerprint)
    if (!row) this.#rows.set(fingerprint, (row = new Row(fingerprint, id)))
    if (row.untilMs(this.#node) !== ABSENT) return true
    row.set(this.#node, Date.now() + this.#lifetimeMs)
    this.#held.push(row)
    return false
  }

  prune(): void {
    this.#forgetBefore(Date.now())
  }

  clear(): void {
    this.#forgetBefore(Infinity)
  }

  #forgetBefore(timeMs: number): void {
    let count = 0
    for (const row of this.#held) {
      if (row.untilMs(this.#node) >= timeMs) break
      row.set(this.#node, ABSENT)
      if (row.holders === 0) this.#rows.delete(row.fingerprint)
      count++
    }
    if (count > 0) this.#held.splice(0, count)
  }
}

/**
 * The fingerprints of all the routers of a simulation. Each router gets the answers that a cache of
 * its own would give, for a fifth of the memory.
 */
export class FingerprintTable {
  readonly #rows = new Map<string, Row>()
  #nodes = 0

  addCache(lifetimeMs: number): FingerprintCache {
    return new Column(this.#rows, this.#nodes++, lifetimeMs)
  }
}
