import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'

async function gossipRuns(...edits) {
  const args = edits.map(([file, from, to]) => JSON.stringify({ file, from, to }))
  const run = promisify(execFile)(process.execPath, ['test/parity/gossip-runs.mjs', ...args])
  return JSON.parse((await run).stdout)
}
const { runs } = await gossipRuns()

const ROUTER = 'p2p/gossip/router.js'
const UNWATCHED = ['corrupt/corrupt-network.js', 'unwatched ? processor']

it('draws experiments that deliver messages', () => {
  expect(runs.map(({ verdict, delivered }) => [verdict, delivered > 50])).toEqual(
    Array(3).fill(['pass', true]),
  )
})

it.concurrent.each([
  ['Sybils that skip their attacker', [[...UNWATCHED, 'false ? processor']]],
  ['one table of fingerprints', [[ROUTER, 'if (fingerprints)', 'if (false)']]],
  [
    'what is worked out once for each message',
    [
      ['p2p/gossip/rpc-frame.js', 'relayed.get(message)', 'undefined'],
      ['p2p/gossip/inspector.js', 'this.#isPlain(frame)', 'false'],
      ['p2p/peers/peer-table.js', 'this.#authors.get(from)', 'undefined'],
      [ROUTER, 'known?.peers === peers', 'false'],
    ],
  ],
  [
    'what spares the routers work',
    [
      [ROUTER, 'shareShapes(this.#gossipsub)', ''],
      [ROUTER, 'warmUpPeerIds(message.from)', '{}'],
      ['p2p/settings.js', 'idontwantMinDataSize: Infinity', ''],
      ['runtime/simulated/gossip-runtime.js', '64 * 1024', 'Buffer.poolSize'],
    ],
  ],
])('gives the same verdicts and digests without %s', async (_, edits) => {
  expect(await gossipRuns(...edits)).toEqual({ runs, edited: true })
})

it.concurrent('skips only an attacker that does nothing but withhold', async () => {
  const broken = await gossipRuns([...UNWATCHED, 'unwatched ? () => { throw new Error() }'])
  expect(broken.runs.map(({ verdict }) => verdict)).toEqual(['fail', 'fail', 'pass'])
})
