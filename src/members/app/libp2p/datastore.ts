import { BaseDatastore } from 'datastore-core/base'
import { Key, type Pair } from 'interface-datastore'
import { TurncoatError } from '../../../base/errors.js'
import type { Storage } from '../../../engine/storage.js'

/** libp2p and Helia tell a missing key by this name, or by this code. */
class NotFoundError extends TurncoatError {
  readonly code = 'ERR_NOT_FOUND'
}

/** libp2p's datastore on a node's storage. A write that has resolved survives a crash. */
export class StorageDatastore extends BaseDatastore {
  readonly #storage: Storage

  constructor(storage: Storage) {
    super()
    this.#storage = storage
  }

  override async put(key: Key, value: Uint8Array): Promise<Key> {
    this.#storage.store.put(key.toString(), value)
    await this.#storage.sync()
    return key
  }

  override get(key: Key): Promise<Uint8Array> {
    const value = this.#storage.store.get(key.toString())
    if (value) return Promise.resolve(value)
    return Promise.reject(new NotFoundError(`the datastore has no key ${key.toString()}`))
  }

  override has(key: Key): Promise<boolean> {
    return Promise.resolve(this.#storage.store.get(key.toString()) !== undefined)
  }

  override delete(key: Key): Promise<void> {
    this.#storage.store.delete(key.toString())
    return this.#storage.sync()
  }

  override *_all({ prefix }: { prefix?: string }): Generator<Pair> {
    const { store } = this.#storage
    for (const key of store.keys(prefix)) {
      const value = store.get(key)
      if (value) yield { key: new Key(key), value }
    }
  }

  override *_allKeys({ prefix }: { prefix?: string }): Generator<Key> {
    for (const key of this.#storage.store.keys(prefix)) yield new Key(key)
  }
}
