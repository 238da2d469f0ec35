import { decodeValue, encodeValue, StorageError } from '../../index.js'
import type { ClientRequest, Storage } from '../../index.js'
import type { Batch, Of, Signatures, StableCheckpoint } from './messages.js'

/** A step that a replica has taken with one batch. */
export interface Entry {
  readonly step: 'accepted' | 'prepared' | 'decided'
  readonly sequence: number
  readonly view: number
  readonly batch: Batch
  /** The prepares that made it prepared. */
  readonly signatures?: Signatures
}

/** What is kept only in its latest form. */
interface Latest {
  checkpoint: { checkpoint: StableCheckpoint; state: Uint8Array }
  /** `newView` is absent while the view has not begun, and in view 0. */
  view: { view: number; newView?: Of<'new-view'> }
  format: number
}

type Row = [Entry['step'], sequence: number, view: number, digest: string, Signatures]

const FORMAT = 1
const BATCHES = 'batch/'

const batchKey = (sequence: number, digest: string): string => `${BATCHES}${sequence}/${digest}`

/** What a replica remembers across a crash: its steps in the log, their requests in the store. */
export class Journal {
  readonly #storage: Storage
  /** The sequence number of each record in the log, to tell how much a checkpoint makes obsolete. */
  readonly #records: { index: number; sequence: number }[] = []
  /** The digests of the batches in the store, by sequence number. */
  readonly #batches = new Map<number, string[]>()

  constructor(storage: Storage, owner: string) {
    this.#storage = storage
    const format = this.load('format')
    if (format === undefined) this.save('format', FORMAT)
    else if (format !== FORMAT) {
      throw new StorageError(`${owner} has PBFT storage of format ${format}, not ${FORMAT}`)
    }
    for (const key of storage.store.keys(BATCHES)) {
      const [, sequence, ...digest] = key.split('/')
      this.#digestsAt(Number(sequence)).push(digest.join('/'))
    }
  }

  load<K extends keyof Latest>(key: K): Latest[K] | undefined {
    const value = this.#storage.store.get(key)
    return value && (decodeValue(value) as Latest[K])
  }

  save<K extends keyof Latest>(key: K, value: Latest[K]): void {
    this.#storage.store.put(key, encodeValue(value))
  }

  append({ step, sequence, view, batch, signatures = [] }: Entry): void {
    const { log, store } = this.#storage
    const digests = this.#digestsAt(sequence)
    if (!digests.includes(batch.digest)) {
      digests.push(batch.digest)
      store.put(batchKey(sequence, batch.digest), encodeValue(batch.requests))
    }
    const row: Row = [step, sequence, view, batch.digest, signatures]
    this.#records.push({ index: log.append(encodeValue(row)), sequence })
  }

  /** The entries beyond the stable checkpoint, oldest first. Called once, at the start. */
  replay(stable: number): Entry[] {
    const { log, store } = this.#storage
    return log.entries().flatMap(({ index, record }) => {
      const [step, sequence, view, digest, signatures] = decodeValue(record) as Row
      this.#records.push({ index, sequence })
      if (sequence <= stable) return []
      const stored = store.get(batchKey(sequence, digest)) as Uint8Array
      const batch = { digest, requests: decodeValue(stored) as ClientRequest[] }
      return { step, sequence, view, batch, signatures }
    })
  }

  /** Frees what a stable checkpoint has made obsolete. */
  discard(stable: number): void {
    const { log, store } = this.#storage
    const needed = this.#records.findIndex(({ sequence }) => sequence > stable)
    const last = this.#records.splice(0, needed < 0 ? Infinity : needed).at(-1)
    if (last) log.truncate(last.index + 1)
    for (const [sequence, digests] of this.#batches) {
      if (sequence > stable) continue
      for (const digest of digests) store.delete(batchKey(sequence, digest))
      this.#batches.delete(sequence)
    }
  }

  #digestsAt(sequence: number): string[] {
    let digests = this.#batches.get(sequence)
    if (!digests) this.#batches.set(sequence, (digests = []))
    return digests
  }
}
