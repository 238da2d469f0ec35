import LifeRaft from '@markwylde/liferaft'
import Log from '@markwylde/liferaft/log.js'
import memdown from 'memdown'
import {
  agreement,
  defineMessages,
  defineProtocol,
  defineScenario,
  eventually,
  observed,
  z,
} from 'turncoat'

/** A heartbeat is never answered, so only the latest calls are remembered. */
const OPEN_CALLS_MAX = 1000

const call = z.object({ id: z.int(), json: z.string() })
const messages = defineMessages({
  request: { code: 1, schema: call },
  reply: { code: 2, schema: call },
})

type Callback = (error: undefined, packet: unknown) => void

/** Liferaft, unchanged. With `log`, each new leader replicates one command through `memdown`. */
const liferaft = (log: boolean) =>
  defineProtocol({
    name: 'liferaft',
    messages,
    channels: { raft: {} },
    roles: {
      server({ self, members, network, random, observe }) {
        const raft = new LifeRaft(self.name, log ? { Log, adapter: memdown } : undefined)
        const open = new Map<number, Callback>()
        // From a random start, so that a reply to an earlier life answers no call of this one.
        let nextId = random.int(2 ** 48)

        const conduit = network.register('raft', ({ type, id, json }, { origin }) => {
          if (type === 'reply') {
            open.get(id)?.(undefined, JSON.parse(json))
            open.delete(id)
            return
          }
          raft.emit('data', JSON.parse(json), (packet: unknown = null) =>
            conduit.unicast({ type: 'reply', id, json: JSON.stringify(packet) }, origin as string),
          )
        })
        for (const peer of members.names()) {
          raft.join(peer, (packet: unknown, callback: Callback) => {
            const id = nextId++
            open.set(id, callback)
            open.delete(id - OPEN_CALLS_MAX)
            return conduit.unicast({ type: 'request', id, json: JSON.stringify(packet) }, peer)
          })
        }
        raft.on('leader', () => observe('leader', { key: raft.term, value: self.name }))
        if (log) raft.on('leader', () => void raft.command(`term ${raft.term}`))
        raft.on('commit', (command) => observe('commit', command))
        return { status: () => ({ term: raft.term, leader: raft.leader }), stop: () => raft.end() }
      },
    },
  })

export default defineScenario(
  {
    name: 'liferaft',
    runtime: 'sim',
    params: { nodes: z.int().min(2).default(3), log: z.boolean().default(false) },
  },
  ({ nodes, log }) => ({
    protocol: liferaft(log),
    nodes: { server: { count: nodes } },
    until: '2s',
    checks: [
      agreement('leader', { name: 'one-leader-a-term' }),
      eventually('elects', observed('leader', { atLeast: 1 })),
      ...(log ? [eventually('replicates', observed('commit'))] : []),
    ],
  }),
)
