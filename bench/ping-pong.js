import { bytes, defineMessages, defineProtocol, defineScenario, observed, z } from 'turncoat'

export const NODES = 4
export const IN_FLIGHT = 16

export const vote = (sequence) => ({
  view: 3,
  sequence,
  digest: new Uint8Array(32),
  voter: 'peer-1',
})

const schema = z.object({
  view: z.number(),
  sequence: z.number(),
  digest: bytes(),
  voter: z.string(),
})
const messages = defineMessages({ vote: { code: 1, schema } })

/** Each node starts some votes round a ring. Each makes `deliveries / (NODES * IN_FLIGHT)` hops. */
export function pingPong(deliveries, checks = []) {
  const hops = deliveries / (NODES * IN_FLIGHT)
  const peer = async ({ self, members, network, observe }) => {
    const names = members.names()
    const next = names[(names.indexOf(self.name) + 1) % NODES]
    const conduit = network.register('votes', (message) => {
      if (message.sequence === hops) observe('done')
      else void conduit.unicast({ ...message, sequence: message.sequence + 1 }, next)
    })
    for (let n = 0; n < IN_FLIGHT; n++) await conduit.unicast({ type: 'vote', ...vote(1) }, next)
  }
  return defineScenario({
    name: 'ping-pong',
    runtime: 'sim',
    protocol: defineProtocol({ name: 'ring', messages, channels: { votes: {} }, roles: { peer } }),
    nodes: { peer: { count: NODES } },
    until: observed('done', { count: IN_FLIGHT }),
    deadline: '10h',
    checks,
  })
}
