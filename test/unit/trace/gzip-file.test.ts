import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { GzipFile } from '../../../src/trace/gzip-file.js'
import { scratchFolder } from '../../support/scratch.js'

const CHUNK_BYTES = 64 * 1024
const contentOf = (path) => gunzipSync(readFileSync(path))

it.each([
  ['the event loop turns', setImmediate],
  ['it never turns', () => undefined],
])('writes chunks in order, and holds few back, when %s', async (_, turn) => {
  const path = join(scratchFolder(), 'chunks.gz')
  const file = new GzipFile(path)
  const chunks = Array.from({ length: 100 }, (_, at) => Buffer.alloc(CHUNK_BYTES, at))
  const reused = Buffer.alloc(CHUNK_BYTES)
  for (const chunk of chunks) {
    chunk.copy(reused)
    file.append(reused)
    await turn()
  }
  expect(contentOf(path).length).toBeGreaterThanOrEqual(36 * CHUNK_BYTES)
  file.close()
  expect(contentOf(path).equals(Buffer.concat(chunks))).toBe(true)
})
