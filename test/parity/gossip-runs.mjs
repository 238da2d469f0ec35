// Prints the verdicts and digests of experiments drawn from seeds. Usage: gossip-runs.mjs [EDIT...]
import { register } from 'node:module'

process.argv.slice(2).forEach((edit, number) => {
  register(`./switch-off.mjs?${number}`, import.meta.url, { data: JSON.parse(edit) })
})
const { runScenario } = await import('turncoat')
const { experiment } = await import('turncoat/scoring')
const { createRandom } = await import('../../dist/engine/random.js')

const ATTACKS = [
  { name: 'cold-boot', start: '0s' },
  { name: 'degrade', percent: 50 },
  { name: 'invalid-flood' },
]

function draw(seed) {
  const random = createRandom(seed)
  const connections = 2 + random.int(2)
  return {
    version: 1,
    router: seed % 2 === 0 ? 'chainsafe' : 'libp2p',
    signing: seed !== 2,
    idontwant: seed === 2,
    // Gossip then brings messages again that the routers have forgotten.
    overlay: { heartbeat: '500ms', seenLifetime: random.pick(['700ms', '1s']) },
    groups: {
      honest: { count: 6 + random.int(3), connections },
      sybil: { count: 4 + random.int(3), connections, corrupt: true },
    },
    attack: ATTACKS[seed - 1],
    traffic: { blocks: { from: 'honest', perSecond: 4, burst: 1 + random.int(3), sizeBytes: 600 } },
    warmup: '1s',
    duration: '2s',
    cooldown: '1s',
  }
}

const runs = []
for (let seed = 1; seed <= ATTACKS.length; seed++) {
  const params = { experiment: draw(seed) }
  const { verdict, traceDigest, metrics } = await runScenario(experiment, { seed, params })
  runs.push({ verdict, traceDigest, delivered: metrics.delivered })
}
console.log(JSON.stringify({ runs, edited: globalThis.edited === true }))
