import { defineMessages, defineProtocol, defineScenario, z } from 'turncoat'

export const NODES = 12

const messages = defineMessages({ note: { code: 1, schema: z.object({}) } })

/** Nodes that join one channel, and send nothing. */
export default defineScenario({
  name: 'idle-network',
  protocol: defineProtocol({
    name: 'idle',
    messages,
    channels: { notes: {} },
    roles: { peer() {} },
  }),
  nodes: { peer: { count: NODES } },
})
