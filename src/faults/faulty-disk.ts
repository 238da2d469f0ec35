import { decodeValue, encodeValue } from '../codec/cbor.js'
import type { Random } from '../engine/random.js'
import type { Disk } from '../engine/storage.js'
import type { NodeRules } from './node-rules.js'

/** The first changes of a batch: at least one, and not all if there are several. */
function torn(batch: Uint8Array, random: Random): Uint8Array {
  const changes = decodeValue(batch) as unknown[]
  return encodeValue(changes.slice(0, 1 + random.int(Math.max(1, changes.length - 1))))
}

/** Puts a node's rules between its storage and its disk. */
export function faultyDisk(disk: Disk, rules: NodeRules): Disk {
  const write = (land: () => Promise<void>, tear: (random: Random) => unknown): Promise<void> => {
    if (!rules.watchesWrites) return land()
    return new Promise((resolve, reject) => {
      let landing: Promise<void> | undefined
      rules.applyToWrite(() => void (landing ??= land().then(resolve, reject)), tear)
    })
  }
  return {
    read: () => disk.read(),
    append: (batch) =>
      write(
        () => disk.append(batch),
        (random) => disk.append(torn(batch, random)),
      ),
    // A journal is replaced by a rename, which cannot tear.
    replace: (batch) =>
      write(
        () => disk.replace(batch),
        () => undefined,
      ),
  }
}
