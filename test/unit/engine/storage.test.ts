import { StorageError } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { openStorage } from '../../../src/engine/storage.js'

function memoryDisk() {
  const batches = []
  return {
    batches,
    read: () => batches,
    append: async (batch) => void batches.push(batch),
    replace: async (batch) => void batches.splice(0, Infinity, batch),
  }
}
const byte = (value) => Uint8Array.of(value)

describe('storage', () => {
  it('keeps what was synced, and loses the rest', async () => {
    const disk = memoryDisk()
    const storage = openStorage(disk)
    expect([storage.log.entries(), storage.store.keys()]).toEqual([[], []])
    expect([storage.log.append(byte(1)), storage.log.append(byte(2))]).toEqual([1, 2])
    storage.store.put('kept', byte(3))
    await storage.sync()
    storage.log.append(byte(4))
    storage.store.delete('kept')
    expect(storage.log.entries()).toHaveLength(3)

    const recovered = openStorage(disk)
    expect(recovered.log.entries().map(({ record }) => record[0])).toEqual([1, 2])
    expect(recovered.store.get('kept')).toEqual(byte(3))
  })

  it.each([1, 500, 600])('shares no memory with an engine, for values of %i bytes', (length) => {
    const { log, store } = openStorage(memoryDisk())
    const values = Array.from({ length: 20 }, (_, at) => new Uint8Array(length).fill(at + 1))
    for (const [at, value] of values.entries()) {
      const given = value.slice()
      store.put(String(at), given)
      log.append(given)
      for (const bytes of [given, store.get(String(at)), log.entries()[at].record]) bytes.fill(0)
    }
    expect(store.keys().map((key) => store.get(key))).toStrictEqual(values)
    expect(log.entries().map(({ record }) => record)).toStrictEqual(values)
  })

  it('never uses an index twice, even once the log is empty', async () => {
    const disk = memoryDisk()
    const storage = openStorage(disk)
    storage.log.append(byte(1))
    expect(() => storage.log.truncate(3)).toThrow(StorageError)
    storage.log.truncate(2)
    await storage.sync()
    expect(openStorage(disk).log.append(byte(2))).toBe(2)
  })

  it('makes a sync with nothing new wait for the write that is under way', async () => {
    let land
    const storage = openStorage({ read: () => [], append: () => new Promise((r) => (land = r)) })
    const order = []
    storage.store.put('a', byte(1))
    void storage.sync()
    await Promise.resolve()
    const second = storage.sync().then(() => order.push('synced'))
    await new Promise(setImmediate)
    order.push('landed')
    land()
    await second
    expect(order).toEqual(['landed', 'synced'])
  })

  it('keeps the journal small under a few large overwrites, across restarts too', async () => {
    const disk = memoryDisk()
    for (let life = 0; life < 20; life++) {
      const storage = openStorage(disk)
      for (let n = 0; n < 5; n++) {
        storage.store.put('state', new Uint8Array(10_000).fill(life))
        await storage.sync()
      }
    }
    expect(Buffer.concat(disk.batches).length).toBeLessThan(100_000)
    expect(openStorage(disk).store.get('state')).toEqual(new Uint8Array(10_000).fill(19))
  })

  it('rewrites a journal that is mostly dead, and loses nothing', async () => {
    const disk = memoryDisk()
    const storage = openStorage(disk)
    for (let n = 1; n <= 12_000; n++) {
      storage.log.truncate(storage.log.append(byte(n % 256)))
      storage.store.put('last', byte(n % 256))
      if (n % 100 === 0) await storage.sync()
    }
    expect(disk.batches.length).toBeLessThan(40)
    const recovered = openStorage(disk)
    expect(recovered.log.entries()).toEqual([{ index: 12_000, record: byte(12_000 % 256) }])
    expect(recovered.store.get('last')).toEqual(byte(12_000 % 256))
  })
})
