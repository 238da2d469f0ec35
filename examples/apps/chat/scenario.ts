import { converges, defineScenario, expectBroken, z } from 'turncoat'

export default defineScenario(
  {
    name: 'censored-chat',
    description: 'A partition leaves one peer between two halves of a chat, and it censors',
    runtime: 'sim',
    params: { attack: z.boolean().default(true), catchUp: z.boolean().default(false) },
  },
  ({ attack, catchUp }) => ({
    nodes: {
      user: { count: 5, corrupt: attack ? [2] : [], app: new URL('node.ts', import.meta.url) },
    },
    attacker: attack ? ({ gossip }) => gossip.refuseToForward({}) : undefined,
    async script(net) {
      await net.runFor('2s')
      await net.call('user-0', 'say', 'hello')
      await net.runFor('1s')
      // user-2 is in neither group, so it still reaches everyone.
      await net.partition([
        ['user-0', 'user-1'],
        ['user-3', 'user-4'],
      ])
      // TCP would deliver the line after a short partition. This one outlasts the connections.
      await net.runFor('22s')
      await net.call('user-4', 'say', 'is anyone there?')
      await net.runFor('7s')
      await net.repair()
      await net.runFor('6s')
    },
    checks: [expectBroken(converges('room'), attack && !catchUp)],
  }),
)
