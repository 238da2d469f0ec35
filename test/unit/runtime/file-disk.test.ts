import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { StorageError } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { openStorage } from '../../../src/engine/storage.js'
import { fileDisk } from '../../../src/runtime/process/file-disk.js'
import { useScratch } from '../../support/scratch.js'

const { folder: scratch } = useScratch()

describe('a disk in a file', () => {
  const path = join(scratch, 'deep', 'disk')
  const read = () => [...fileDisk(path).read()].map(String)
  async function written(...batches) {
    rmSync(path, { force: true })
    const disk = fileDisk(path)
    expect(disk.read()).toEqual([])
    for (const batch of batches) await disk.append(Buffer.from(batch))
    return { disk, file: readFileSync(path) }
  }

  it('keeps what was appended, and replaces it', async () => {
    const { disk } = await written('one', '', 'three')
    expect(read()).toEqual(['one', '', 'three'])
    await disk.replace(Buffer.from('all'))
    await disk.append(Buffer.from('more'))
    expect(read()).toEqual(['all', 'more'])
  })

  it('loses only the last batch to a torn write, wherever the tear is', async () => {
    const { file } = await written('one', 'two')
    for (let lost = 1; lost <= 15; lost++) {
      const cut = file.subarray(0, -lost)
      for (const torn of [cut, Buffer.concat([cut, Buffer.alloc(lost)])]) {
        writeFileSync(path, torn)
        expect(read()).toEqual(['one'])
      }
    }
    writeFileSync(path, file.subarray(0, -1))
    const disk = fileDisk(path)
    disk.read()
    await disk.append(Buffer.from('again'))
    expect(read()).toEqual(['one', 'again'])
  })

  it('refuses damage before the last batch, and leaves the file alone', async () => {
    const { file } = await written('one', 'two')
    for (let at = 0; at < file.length - 15; at++) {
      const damaged = Buffer.from(file)
      damaged[at] ^= 0x40
      writeFileSync(path, damaged)
      expect(read).toThrow(StorageError)
      expect(readFileSync(path)).toEqual(damaged)
    }
    writeFileSync(path, 'turncoat-disk 2\n')
    expect(read).toThrow(`cannot read ${path}: it has version 2`)
  })

  it('opens the sample of version 1', () => {
    copyFileSync('test/samples/storage-v1.bin', join(scratch, 'sample'))
    const { log, store } = openStorage(fileDisk(join(scratch, 'sample')))
    expect(log.entries()).toEqual([{ index: 2, record: Uint8Array.of(2, 2) }])
    expect(store.get('view')).toEqual(Uint8Array.of(7))
  })
})
