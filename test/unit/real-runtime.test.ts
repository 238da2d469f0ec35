import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { ConfigError, StorageError } from 'turncoat'
import { afterAll, describe, expect, it } from 'vitest'
import { openStorage } from '../../src/network/storage.js'
import { MEMBER_LINE, readLines } from '../../src/runtime/external/lines.js'
import { readNodeConfig } from '../../src/runtime/real/config-files.js'
import { fileDisk } from '../../src/runtime/real/file-disk.js'
import { parseNodeConfig } from '../../src/runtime/real/node-config.js'

const scratch = mkdtempSync(join(tmpdir(), 'turncoat-disk-'))
afterAll(() => rmSync(scratch, { recursive: true }))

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

describe("a node's configuration", () => {
  const SAMPLE = 'test/samples/node-config-v1.json'
  const sample = JSON.parse(readFileSync(SAMPLE, 'utf8'))

  it('opens the sample of version 1, whose paths count from its folder', () => {
    expect(readNodeConfig(SAMPLE)).toMatchObject({
      name: 'peer-0',
      dataDir: resolve('test/samples/peer-0.data'),
      scenario: { module: resolve('test/fixtures/relay.ts') },
    })
  })

  it.each(['utf8', 'utf16le'])(
    'reads a file that an editor saved in %s with a mark',
    (encoding) => {
      const file = join(scratch, 'edited.json')
      writeFileSync(file, `\ufeff${JSON.stringify(sample)}\r\n`, encoding)
      expect(readNodeConfig(file).keys).toEqual(sample.keys)
    },
  )

  it.each([
    [{ version: 2 }, /has version 2/],
    [{ lisen: 'x' }, /unknown key "lisen"; did you mean "listen"/],
    [{ keys: { singing: sample.keys.signing } }, /keys: unknown key "singing".*"signing"/],
    [{ listen: '127.0.0.1:4000' }, /listen: expected \/ip4/],
    [{ keys: { signing: 'ab', network: 'cd' } }, /keys.signing: expected 64 hex/],
    [{ roster: undefined }, /roster/],
  ])('refuses %j', (change, message) => {
    const parse = () => parseNodeConfig(JSON.stringify({ ...sample, ...change }), 'a.json')
    expect(parse).toThrow(ConfigError)
    expect(parse).toThrow(message)
  })

  it('quotes nothing from a file that is not JSON, as that may be a key', () => {
    expect(() => parseNodeConfig('{"signing": secret}', 'a.json')).toThrow(/^a.json.*not JSON$/)
  })
})

describe("an external member's output", () => {
  function feed(...pieces) {
    const got = []
    const push = readLines('go-0', MEMBER_LINE, {
      line: (line) => got.push(line),
      bad: (error) => got.push(error.message),
    })
    pieces.forEach(push)
    return got
  }

  it('is read by lines, however it is cut up', () => {
    const text = '{"type":"ready"}\r\n\n{"type":"observe","kind":"got","data":[1]}\n'
    expect(feed(...text)).toEqual([{ type: 'ready' }, { type: 'observe', kind: 'got', data: [1] }])
  })

  it.each([
    ['a misspelt type', '{"type":"redy"}\n', /line 1 from go-0 .*type: .*redy/],
    ['a missing field', '{"type":"observe"}\n', /\(kind: /],
    ['port 0', '{"type":"listening","address":"/ip4/127.0.0.1/tcp/0"}\n', /\(address: /],
    ['control characters', '\x1b[2J\n', /not JSON.*\\u001b\[2J$/],
    ['a line without end', 'x'.repeat(5 << 20), /over 4 MiB/],
  ])('is refused once for %s', (_, text, message) => {
    expect(feed(text, '{"type":"ready"}\n')).toEqual([expect.stringMatching(message)])
  })
})
