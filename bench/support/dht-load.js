import { existsSync } from 'node:fs'
import { after, agreement, assertScenario, defineScenario, z } from 'turncoat'
import { peakMib, secondsOf } from './tools.js'

const EXAMPLES = new URL('../../examples/apps/', import.meta.url)
const ROUNDS = 12

/** Every five seconds for a minute, one node puts a note and two others get it. */
export default defineScenario(
  {
    name: 'dht-load',
    params: {
      count: z.number().default(20),
      sharePackages: z.boolean().default(false),
      skipEncryption: z.boolean().default(false),
      // With the usual buckets of 20, each of 20 nodes would know and ask all the others.
      dht: z.record(z.string(), z.number()).default({ kBucketSize: 4, alpha: 3 }),
    },
  },
  ({ count, sharePackages, skipEncryption }) => {
    const names = Array.from({ length: count }, (_, at) => `peer-${at}`)
    const most = names.slice(0, Math.ceil(0.75 * count))
    const rest = names.slice(most.length)
    // In a large network, a get may find nothing during the partition.
    let misses = 0
    return {
      nodes: {
        peer: { count, sharePackages, skipEncryption, app: new URL('dht/node.ts', EXAMPLES) },
      },
      network: { topology: { kind: 'random', degree: 4 } },
      faults: [after('20s').until('20s').partition([most, rest])],
      async script(net) {
        const round = async (at) => {
          await net.runFor(5000 * at)
          const node = (step) => most[(3 * at + step) % most.length]
          const key = await net.call(node(0), 'put', `note ${at}`)
          const get = (step) => net.call(node(step), 'get', key).catch(() => void misses++)
          await Promise.all([1, 2].map(get))
        }
        const rounds = Array.from({ length: ROUNDS }, (_, at) => round(at))
        await Promise.all([...rounds, net.runFor('60s')])
      },
      checks: [agreement('note')],
      measures: [() => ({ onEvent() {}, onEnd: () => ({ misses }) })],
      deadline: '10m',
      maxLag: '30s',
    }
  },
)

export async function run(runtime, params = {}) {
  if (!existsSync(new URL('node_modules', EXAMPLES))) {
    throw new Error('first run: npm ci --ignore-scripts --prefix examples/apps')
  }
  let metrics
  const seconds = await secondsOf(async () => {
    ;({ metrics } = await assertScenario(new URL(import.meta.url), { runtime, params }))
  })
  return { seconds, misses: metrics.misses, peakMib: Math.round(peakMib()) }
}
