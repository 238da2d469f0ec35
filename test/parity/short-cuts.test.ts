import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'

async function drawnRuns(...edit) {
  const args = ['test/parity/drawn-runs.mjs', ...edit.map((each) => JSON.stringify(each))]
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout)
}
const { runs } = await drawnRuns()

it('draws runs that deliver messages', () => {
  expect(runs.filter(({ delivered }) => delivered > 50).length).toBeGreaterThan(12)
  expect(runs.filter(({ verdict }) => verdict === 'error')).toEqual([])
})

it.concurrent.each([
  ['the plain CBOR writer', 'codec/cbor.js', 'writePlain(value, room, bare)', 'undefined'],
  ['the plain CBOR reader', 'codec/cbor.js', 'readPlain(bytes, start)', 'undefined'],
  ['generated copiers', 'codec/message-type.js', 'COPIER = 20', 'COPIER = -1'],
  ['generated writers', 'codec/message-type.js', 'this.#copier?.exact', 'false'],
  ['the copy that a sender hands on', 'codec/message-type.js', 'if (arriving)', 'if (false)'],
  ['carrying whole packets', 'network/outbound/sender.js', 'if (underlay.carry)', 'if (false)'],
  ['compiled schemas', 'codec/message-type.js', 'COMPILING = 500', 'COMPILING = -1'],
  ['sharing an opened packet', 'network/inbound/validator.js', 'opened ??=', 'opened ='],
  ['trusting built-in checks', 'scenario/checks/check.js', 'isTrusted(check.watch)', 'false'],
  ['unencoded gossip frames', 'p2p/gossip/link-reader.js', '!intact ||', 'true ||'],
  ['remembered message ids', 'p2p/gossip/message-ids.js', 'if (!id)', 'if (true)'],
  ['shared signature checks', 'sim/net/signature-cache.js', 'passed.get(id)', 'undefined'],
])('gives the same verdicts and digests without %s', async (_, file, from, to) => {
  expect(await drawnRuns({ file, from, to })).toEqual({ runs, edited: true })
})
