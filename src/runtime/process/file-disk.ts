import { mkdirSync, readFileSync, truncateSync } from 'node:fs'
import { open, rename } from 'node:fs/promises'
import { dirname } from 'node:path'
import { crc32 } from 'node:zlib'
import { errorText } from '../../base/errors.js'
import { StorageError } from '../../engine/errors.js'
import type { Disk } from '../../engine/storage.js'

// A file is the line "turncoat-disk 1", then records. A record is three big-endian 32-bit numbers
// (the batch's length, the batch's CRC-32, the CRC-32 of those two) and then the batch.
const MAGIC = 'turncoat-disk'
const VERSION = 1
const HEAD_BYTES = 12

function toRecord(batch: Uint8Array): Buffer {
  const head = Buffer.alloc(HEAD_BYTES)
  head.writeUInt32BE(batch.length, 0)
  head.writeUInt32BE(crc32(batch), 4)
  head.writeUInt32BE(crc32(head.subarray(0, 8)), 8)
  return Buffer.concat([head, batch])
}

/** Where the record at `start` says that it ends, if its head is sound. */
function recordEnd(file: Buffer, start: number): number | undefined {
  if (start + HEAD_BYTES > file.length) return undefined
  const sound = crc32(file.subarray(start, start + 8)) === file.readUInt32BE(start + 8)
  return sound ? start + HEAD_BYTES + file.readUInt32BE(start) : undefined
}

function batchAt(file: Buffer, start: number): Buffer | undefined {
  const end = recordEnd(file, start)
  if (end === undefined || end > file.length) return undefined
  const batch = file.subarray(start + HEAD_BYTES, end)
  return crc32(batch) === file.readUInt32BE(start + 4) ? batch : undefined
}

/** The sound batches, and where they end. Only the last write can be torn; other damage throws. */
function parse(file: Buffer): { batches: Buffer[]; soundBytes: number } {
  const [line, version] =
    new RegExp(`^${MAGIC} (\\d+)\n`).exec(file.toString('latin1', 0, 32)) ?? []
  if (line === undefined) throw new StorageError('it is not a Turncoat storage file')
  if (Number(version) !== VERSION) {
    throw new StorageError(`it has version ${String(version)}, and this release reads ${VERSION}`)
  }
  const batches: Buffer[] = []
  let at = line.length
  for (let batch; (batch = batchAt(file, at)); at += HEAD_BYTES + batch.length) batches.push(batch)
  for (let later = recordEnd(file, at) ?? at + 1; later < file.length; later++) {
    if (batchAt(file, later)) throw new StorageError(`it is damaged at byte ${at}`)
  }
  return { batches, soundBytes: at }
}

async function durably(path: string, flags: 'a' | 'w' | 'r', bytes?: Uint8Array): Promise<void> {
  const handle = await open(path, flags, 0o600)
  try {
    if (bytes) await handle.writeFile(bytes)
    await handle.sync()
  } finally {
    await handle.close()
  }
}

/** Gives a file new contents, so that a crash leaves either the old or the new. */
async function replaceFile(path: string, bytes: Uint8Array): Promise<void> {
  mkdirSync(dirname(path), { recursive: true })
  await durably(`${path}.new`, 'w', bytes)
  await rename(`${path}.new`, path)
  await durably(dirname(path), 'r')
}

/** A disk in one file, which is made at the first write. A write resolves after its fsync. */
export function fileDisk(path: string): Disk {
  let exists = false
  const failure = (verb: string, cause: unknown): StorageError =>
    new StorageError(`cannot ${verb} ${path}: ${errorText(cause)}`, { cause })
  const write = async (batch: Uint8Array, anew: boolean): Promise<void> => {
    const record = toRecord(batch)
    try {
      if (!anew) await durably(path, 'a', record)
      else await replaceFile(path, Buffer.concat([Buffer.from(`${MAGIC} ${VERSION}\n`), record]))
    } catch (cause) {
      throw failure('write', cause)
    }
    exists = true
  }
  return {
    read() {
      try {
        const file = readFileSync(path)
        const { batches, soundBytes } = parse(file)
        if (soundBytes < file.length) truncateSync(path, soundBytes)
        exists = true
        return batches
      } catch (cause) {
        if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return []
        throw failure('read', cause)
      }
    },
    append: (batch) => write(batch, !exists),
    replace: (batch) => write(batch, true),
  }
}
