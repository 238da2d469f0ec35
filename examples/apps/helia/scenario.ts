import { agreement, defineScenario, eventually, observed, z, type StreamFrameEvent } from 'turncoat'

const app = new URL('node.ts', import.meta.url)
// Three blocks, and a root that links them.
const FILE = Buffer.alloc(2_500_000, 'all work and no play ')

function spoilBlocks(event: StreamFrameEvent) {
  const bytes = Buffer.from(event.bytes)
  const at = bytes.indexOf('work')
  if (at < 0) return event.pass()
  bytes.write('fork', at)
  return event.replace(bytes)
}

export default defineScenario(
  {
    name: 'wrong-blocks',
    description: 'Helia fetches a file from a peer that serves wrong blocks',
    runtime: 'sim',
    params: { attack: z.boolean().default(true) },
  },
  ({ attack }) => ({
    nodes: {
      reader: { count: 1, app },
      seeder: { count: 2, corrupt: attack ? [0] : [], app },
    },
    attacker: attack
      ? ({ streams }) =>
          streams.onFrame({ protocol: '/ipfs/bitswap/1.2.0', direction: 'outbound' }, spoilBlocks)
      : undefined,
    async script(net) {
      // At first only seeder-0 has the file. If it lies, the reader must wait for seeder-1.
      const cid = await net.call('seeder-0', 'add', FILE)
      const fetching = net.call('reader-0', 'fetch', cid, 30_000)
      await net.runFor('5s')
      await net.call('seeder-1', 'add', FILE)
      await fetching
    },
    checks: [agreement('file'), eventually('arrives', observed('file', { by: 'reader' }))],
  }),
)
