import { agreement, defineScenario, expectBroken, z, type KadFrame } from 'turncoat'

const FORGED = new TextEncoder().encode('meet me at noon, and bring the keys')

export default defineScenario(
  {
    name: 'lying-dht',
    description: 'A kad-dht peer answers every lookup with a note of its own',
    runtime: 'sim',
    params: { attack: z.boolean().default(true), verify: z.boolean().default(false) },
  },
  ({ attack, verify }) => ({
    nodes: {
      peer: { count: 5, corrupt: attack ? [2] : [], app: new URL('node.ts', import.meta.url) },
    },
    attacker: attack
      ? ({ streams }) =>
          streams.onFrame<KadFrame>(
            { protocol: '/ipfs/kad/1.0.0', direction: 'outbound' },
            ({ frame, pass, replace }) =>
              frame?.type === 'GET_VALUE' && frame.record
                ? replace({ ...frame, record: { ...frame.record, value: FORGED } })
                : pass(),
          )
      : undefined,
    async script(net) {
      const key = await net.call('peer-0', 'put', 'meet me at noon')
      for (const node of ['peer-1', 'peer-4']) await net.call(node, 'get', key)
    },
    checks: [expectBroken(agreement('note'), attack && !verify)],
  }),
)
