import { bytes, defineMessages, defineProtocol, defineScenario, z } from 'turncoat'
import { liveMib } from './memory.js'
import { MIB } from './tools.js'

/** Two are left in peace. One is slow to process, one gets paused, and one gets killed. */
export const HONEST = ['steady-0', 'steady-1', 'slow-0', 'sleeper-0', 'phoenix-0']
const FLOODED = ['steady-0', 'slow-0', 'sleeper-0']

const schema = z.object({ number: z.number(), filler: bytes() })
export const messages = defineMessages({ note: { code: 1, schema }, flood: { code: 2, schema } })
const filler = new Uint8Array(256)

function watchMemory({ clock, observe }) {
  clock.every('5s', () => {
    observe('memory', { liveMib: liveMib(), residentMib: process.memoryUsage.rss() / MIB })
  })
}

function peer(context) {
  const { self, network, clock } = context
  const others = HONEST.filter((name) => name !== self.name)
  const direct = network.register('direct', () => {})
  const news = network.register('news', () => {})
  network.register('floods', () => (self.name === 'slow-0' ? clock.sleep(100) : undefined))
  let number = 0
  const note = () => ({ type: 'note', number: number++, filler })
  clock.every(200, () => Promise.all(others.map((name) => direct.unicast(note(), name))))
  clock.every(500, () => news.publish(note()))
  watchMemory(context)
}

/** Sends as fast as it is let, so the attacker's window is always full. */
function flooder(context) {
  const conduit = context.network.register('floods', () => {})
  context.clock.after(0, async () => {
    for (let number = 0; ; number++) {
      await conduit.unicast({ type: 'flood', number, filler }, FLOODED[number % FLOODED.length])
    }
  })
  watchMemory(context)
}

function spammer(context) {
  context.network.register('news', () => {})
  watchMemory(context)
}

function attacker(attack) {
  attack.onEgress('flood', async (event) => {
    await attack.clock.sleep(2)
    event.pass()
  })
  attack.onStart(() => {
    attack.clock.every(100, () => {
      const junk = { channel: 'news', data: attack.random.bytes(256) }
      attack.gossip.publish({ from: 'spammer-0', to: 'steady-1', ...junk })
    })
    watchMemory(attack)
  })
}

const honest = (count, settings) => ({ count, role: 'peer', settings })

export default defineScenario({
  name: 'soak',
  protocol: defineProtocol({
    name: 'soak',
    messages,
    channels: {
      direct: { roles: ['peer'] },
      news: { roles: ['peer', 'spammer'] },
      floods: { roles: ['peer', 'flooder'] },
    },
    roles: { peer, flooder, spammer },
  }),
  nodes: {
    steady: honest(2),
    slow: honest(1, { inboundQueueSize: 200 }),
    sleeper: honest(1),
    phoenix: honest(1),
    flooder: { count: 1, corrupt: [0] },
    spammer: { count: 1, corrupt: [0] },
  },
  attacker,
  // It may share the machine with other work. Its figures count messages and bytes, not time.
  maxLag: '30s',
})
