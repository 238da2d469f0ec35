import { types } from 'node:util'
import { sortOf } from '../base/user-function.js'
import { decodeValue, encodeAfter } from '../codec/cbor.js'
import { StorageError } from './errors.js'

/** A numbered list of records, for what a node must remember across a crash. */
export interface WriteAheadLog {
  /** Adds a record and returns its index. The first is 1. */
  append(record: Uint8Array): number
  /** Removes every record before `index`. Indices are never used twice. */
  truncate(index: number): void
  /** Every record that is left, oldest first. */
  entries(): { index: number; record: Uint8Array }[]
}

/** Values by key: requests, snapshots, anything. */
export interface Store {
  /** A copy of the bytes, or undefined if the key has none. */
  get(key: string): Uint8Array | undefined
  /** Takes bytes alone. `encodeValue` makes them from anything else. */
  put(key: string, value: Uint8Array): void
  /** Removes a key, if it is there. */
  delete(key: string): void
  /** The keys that start with `prefix`, in the order in which they were first put. */
  keys(prefix?: string): string[]
}

/**
 * A write can be read back at once, but survives a crash only once `sync` has resolved. Bytes are
 * copied on their way in and out.
 */
export interface Storage {
  /** Records in order. */
  readonly log: WriteAheadLog
  /** Values by key. */
  readonly store: Store
  /** Makes every earlier write durable, to the log and the store together. */
  sync(): Promise<void>
}

/** Where a storage keeps its journal. A crash keeps a batch whole or loses it whole. */
export interface Disk {
  read(): Iterable<Uint8Array>
  append(batch: Uint8Array): Promise<void>
  /** Replaces all batches by one, atomically. */
  replace(batch: Uint8Array): Promise<void>
}

type Change =
  ['append', Uint8Array] | ['truncate', number] | ['put', string, Uint8Array] | ['delete', string]

const encodeBatch = (changes: Change[]): Uint8Array => encodeAfter(0, changes, 'bad batch', true)

// The journal is rewritten once it is this much larger than twice its last rewriting. A simulation
// keeps every node's journal in memory.
const COMPACTION_SLACK_BYTES = 64 * 1024

const SLAB_BYTES = 4096
const NO_SLAB = new ArrayBuffer(0)
const PACKED_BYTES_MAX = SLAB_BYTES / 8

/** A number is let through, as it comes back from the journal unchanged. */
function checkKey(key: unknown): string {
  if (typeof key === 'string' ? key.isWellFormed() : typeof key === 'number') return key as string
  const given = typeof key === 'string' ? 'holds half of a surrogate pair' : `is ${sortOf(key)}`
  throw new StorageError(`a key of the store must be text, but this one ${given}`)
}

function refuseIgnored(argument: unknown): void {
  if (typeof argument === 'function' || (typeof argument === 'object' && argument !== null)) {
    throw new StorageError(
      'storage takes no callback or options; to make writes durable, await sync()',
    )
  }
}

class JournalStorage implements Storage {
  readonly #disk: Disk
  readonly #values = new Map<string, Uint8Array>()
  #records: Uint8Array[] = []
  #firstIndex = 1
  #slab = NO_SLAB
  #slabUsed = 0
  #unsynced: Change[] = []
  #journalBytes = 0
  #compactAtBytes = COMPACTION_SLACK_BYTES
  #writing: Promise<void> = Promise.resolve()
  #waiting: Promise<void> | undefined

  readonly log: WriteAheadLog = {
    append: (record, extra?: unknown) => {
      refuseIgnored(extra)
      this.#change(['append', this.#keep(record)])
      return this.#firstIndex + this.#records.length - 1
    },
    truncate: (index) => {
      const end = this.#firstIndex + this.#records.length
      if (!Number.isInteger(index) || index > end) {
        throw new StorageError(`cannot truncate the log at ${index}: it ends before ${end}`)
      }
      if (index > this.#firstIndex) this.#change(['truncate', index])
    },
    entries: (from?: unknown) => {
      if (from !== undefined)
        throw new StorageError('log.entries() returns them all; filter the list')
      return this.#records.map((record, at) => ({
        index: this.#firstIndex + at,
        record: record.slice(),
      }))
    },
  }

  readonly store: Store = {
    get: (key) => this.#values.get(checkKey(key))?.slice(),
    put: (key, value, extra?: unknown) => {
      refuseIgnored(extra)
      this.#change(['put', checkKey(key), this.#keep(value)])
    },
    delete: (key) => this.#change(['delete', checkKey(key)]),
    keys: (prefix = '') =>
      [...this.#values.keys()].filter((key: unknown) => String(key).startsWith(prefix)),
  }

  constructor(disk: Disk) {
    this.#disk = disk
    for (const batch of disk.read()) {
      for (const change of decodeValue(batch) as Change[]) this.#apply(change)
      // The first batch is the last rewriting, if there was one.
      if (this.#journalBytes === 0) this.#compactAtBytes += 2 * batch.length
      this.#journalBytes += batch.length
    }
  }

  // One write is in flight at a time. All syncs that arrive meanwhile share the next one.
  sync(extra?: unknown): Promise<void> {
    refuseIgnored(extra)
    if (this.#unsynced.length === 0) return this.#writing
    this.#waiting ??= this.#writing = this.#writing.then(() => {
      this.#waiting = undefined
      return this.#write()
    })
    return this.#waiting
  }

  #write(): Promise<void> {
    const changes = this.#unsynced
    this.#unsynced = []
    if (this.#journalBytes < this.#compactAtBytes) {
      const batch = encodeBatch(changes)
      this.#journalBytes += batch.length
      return this.#disk.append(batch)
    }
    const live: Change[] = [
      ['truncate', this.#firstIndex],
      ...this.#records.map((record): Change => ['append', record]),
      ...[...this.#values].map(([key, value]): Change => ['put', key, value]),
    ]
    const batch = encodeBatch(live)
    this.#journalBytes = batch.length
    this.#compactAtBytes = 2 * batch.length + COMPACTION_SLACK_BYTES
    return this.#disk.replace(batch)
  }

  /** Copies a value. Small ones share a buffer, as making one costs more than all else in a write. */
  #keep(value: Uint8Array): Uint8Array {
    if (!types.isUint8Array(value)) {
      throw new StorageError(
        `storage keeps bytes, but was given ${sortOf(value)}; write encodeValue(value), and read it with decodeValue`,
      )
    }
    if (value.length > PACKED_BYTES_MAX) return new Uint8Array(value)
    if (this.#slabUsed + value.length > this.#slab.byteLength) {
      this.#slab = new ArrayBuffer(SLAB_BYTES)
      this.#slabUsed = 0
    }
    const copy = new Uint8Array(this.#slab, this.#slabUsed, value.length)
    this.#slabUsed += value.length
    copy.set(value)
    return copy
  }

  #change(change: Change): void {
    this.#apply(change)
    this.#unsynced.push(change)
  }

  #apply(change: Change): void {
    if (change[0] === 'append') this.#records.push(change[1])
    else if (change[0] === 'put') this.#values.set(change[1], change[2])
    else if (change[0] === 'delete') this.#values.delete(change[1])
    else {
      this.#records = this.#records.slice(change[1] - this.#firstIndex)
      this.#firstIndex = change[1]
    }
  }
}

export function openStorage(disk: Disk): Storage {
  return new JournalStorage(disk)
}
