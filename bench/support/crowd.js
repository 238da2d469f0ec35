import { defineMessages, defineProtocol, defineScenario, z } from 'turncoat'
import { MIB, scaled } from './tools.js'

export const NODES = Math.max(3, scaled(50))

// All at once, the greetings stall two cores for longer than a run tolerates.
const TURN_MS = 1200

const messages = defineMessages({ hello: { code: 1, schema: z.object({}) } })

/** Greets every other node twice, by gossip and by unicast, and waits for all their greetings. */
function peer({ self, members, network, clock, observe }) {
  const heard = new Set()
  const conduit = network.register('hellos', (_, { origin, transport }) => {
    heard.add(`${origin} ${transport}`)
    if (heard.size === 2 * (NODES - 1)) observe('heard-all', process.memoryUsage.rss() / MIB)
  })
  clock.after(TURN_MS * members.names().indexOf(self.name), async () => {
    await conduit.publish({ type: 'hello' })
    for (const name of members.names()) await conduit.unicast({ type: 'hello' }, name)
  })
}

export default defineScenario({
  name: 'crowd',
  protocol: defineProtocol({ name: 'crowd', messages, channels: { hellos: {} }, roles: { peer } }),
  nodes: { peer: { count: NODES } },
})
