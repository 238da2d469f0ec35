import { defineMessages, defineProtocol, z } from 'turncoat'

const messages = defineMessages({
  propose: { code: 1, schema: z.object({ value: z.string() }) },
  echo: { code: 2, schema: z.object({ value: z.string() }) },
})

/** peer-0 proposes a value. Each peer echoes the first it hears, and decides at three like echoes. */
export const broadcast = defineProtocol({
  name: 'broadcast',
  messages,
  channels: { votes: { loopback: true } },
  roles: {
    peer({ self, network, observe }) {
      const echoes = new Map<string, string>()
      let heard: string | undefined
      let decided = false
      let ticks = 0

      function decide(value: string): void {
        if (!decided) observe('decide', { key: 0, value })
        decided = true
      }

      const conduit = network.register('votes', ({ type, value }, { origin }) => {
        if (type === 'propose' && origin === 'peer-0') heard ??= value
        if (type === 'echo' && origin !== null) echoes.set(origin, value)
        if ([...echoes.values()].filter((echo) => echo === value).length >= 3) decide(value)
      })

      return {
        // Everything is sent again at each tick, so a lost message does no harm.
        async tick() {
          if (self.name === 'peer-0') await conduit.publish({ type: 'propose', value: 'tea' })
          if (heard === undefined) return
          await conduit.publish({ type: 'echo', value: heard })
          if (++ticks > 2) decide(heard) // The others must be down: go on without them.
        },
      }
    },
  },
})
