// Prints the verdicts and digests of scenarios drawn from seeds. Usage: drawn-runs.mjs [EDIT]
import { register } from 'node:module'

const edit = process.argv[2] && JSON.parse(process.argv[2])
if (edit) register('./switch-off.mjs', import.meta.url, { data: edit })
const { after, agreement, clients, defineScenario, messages, runScenario, when } =
  await import('turncoat')
const { hotstuff, pbft } = await import('turncoat/protocols')
const { createRandom } = await import('../../dist/engine/random.js')

const drawn = defineScenario({ name: 'drawn' }, (_, seed) => {
  const random = createRandom(seed)
  const node = () => `replica-${random.int(4)}`
  const load =
    seed % 3 === 0 ? { protocol: hotstuff } : { protocol: pbft, clients: clients(2, { total: 15 }) }
  return {
    ...load,
    nodes: { replica: { count: 4, twins: random.sample([0, 1], random.int(3)) } },
    network: { router: random.pick(['chainsafe', 'libp2p']) },
    faults: [
      when(
        messages()
          .from(node())
          .atPercent(1 + random.int(30)),
      ).drop(),
      when(messages().to(node())).duplicate('20ms'),
      after(random.int(200))
        .until(random.int(900) + 1)
        .crash(node()),
      after(random.int(200))
        .until(random.int(900) + 1)
        .partition([[node()]]),
    ].map((rule) => rule.optional()),
    until: '1500ms',
    checks: [agreement('commit')],
  }
})

const runs = []
for (let seed = 1; seed <= 16; seed++) {
  const runtime = seed > 12 ? 'sim-gossip' : 'sim'
  const { verdict, traceDigest, metrics } = await runScenario(drawn, { seed, runtime })
  runs.push({ verdict, traceDigest, delivered: metrics.delivered })
}
console.log(JSON.stringify({ runs, edited: globalThis.edited === true }))
