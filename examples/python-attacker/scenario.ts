import { fileURLToPath } from 'node:url'
import { defineMessages, defineProtocol, defineScenario, eventually, observed, z } from 'turncoat'

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

const greetings = defineProtocol({
  name: 'greetings',
  messages: defineMessages({ greeting: { code: 1, schema: z.object({ text: z.string() }) } }),
  channels: { lobby: {} },
  roles: {
    peer: async ({ network, observe, self }) => {
      const lobby = network.register('lobby', ({ text }) => observe('heard', text))
      await lobby.publish({ type: 'greeting', text: `hello from ${self.name}` })
    },
  },
})

const heard = (text: string, by: string[]) =>
  observed('heard', { by, where: ({ data }) => data === text })

export default defineScenario(
  {
    name: 'python-attacker',
    params: {
      python: z.string().default(here('.venv/bin/python')),
      stubs: z.string().default(here('.venv')),
    },
  },
  ({ python, stubs }) => ({
    protocol: greetings,
    nodes: { peer: { count: 3, corrupt: [0] } },
    attacker: {
      name: 'python',
      command: [python, here('attacker.py')],
      env: { PYTHONPATH: stubs },
    },
    until: observed('heard', { count: 2, by: ['peer-0', 'peer-1', 'peer-2'] }),
    checks: [
      eventually('egress-rewritten', heard('forged on the way out', ['peer-1', 'peer-2'])),
      eventually('ingress-rewritten', heard('forged on the way in', ['peer-0'])),
    ],
  }),
)
