import { defineMessages, defineProtocol, z } from '../../index.js'
import type { Conduit, Engine, EngineContext, MessageOf, TraceEvent } from '../../index.js'

// `from` is only a claim. It lets checks follow unsigned gossip, which has no origin.
const schema = z.object({ from: z.string(), number: z.number(), planted: z.boolean() })

const messages = defineMessages({
  beat: { code: 1, schema },
  decree: { code: 2, schema },
  whisper: { code: 3, schema },
})

export type ChatterMessage = MessageOf<typeof messages>

/** The message in a `heard` observation. An attacker marks what it plants; engines never look. */
export function heardIn({ kind, label, data }: TraceEvent): ChatterMessage | undefined {
  return kind === 'observe' && label === 'heard' ? (data as ChatterMessage) : undefined
}

/** On each tick it gossips a beat, and an elder whispers to one other. It records all it gets. */
function chat({ network, self, members, observe }: EngineContext<ChatterMessage>): Engine {
  const join = (channel: string): Conduit<ChatterMessage> =>
    network.register(channel, (message) => observe('heard', message))
  const square = join('square')
  join('palace')
  const others = members.names().filter((name) => name !== self.name)
  let number = 0
  return {
    async tick() {
      const fields = { from: self.name, number: number++, planted: false }
      await square.publish({ type: 'beat', ...fields })
      if (self.role !== 'elder') return
      await square.unicast({ type: 'whisper', ...fields }, others[number % others.length] as string)
    },
  }
}

/** Steady traffic with a rule of each kind, for showing a node's defences at work. */
export const chatter = defineProtocol({
  name: 'chatter',
  messages,
  channels: {
    square: { messages: { beat: { via: 'gossip' }, whisper: { via: 'unicast' } } },
    palace: { messages: { decree: { from: ['elder'], via: 'gossip' } } },
  },
  roles: { elder: chat, citizen: chat },
})
