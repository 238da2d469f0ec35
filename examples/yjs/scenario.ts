import { agreement, bytes, defineMessages, defineProtocol, defineScenario, z } from 'turncoat'
import type { Condition, Random } from 'turncoat'
import * as Y from 'yjs'

const EDITS = 8

const messages = defineMessages({
  update: { code: 1, schema: z.object({ update: bytes() }) },
  /** What the sender holds. The answer is an update with the rest, which makes up for losses. */
  have: { code: 2, schema: z.object({ stateVector: bytes() }) },
})

interface State {
  /** Which insertions and deletions the editor has applied. */
  readonly key: Uint8Array
  readonly value: string
  readonly finished: number
}

function edit(text: Y.Text, random: Random): void {
  const at = random.int(text.length + 1)
  if (at < text.length && random.int(3) === 0) text.delete(at, 1 + random.int(text.length - at))
  else text.insert(at, random.int(36 ** 3).toString(36))
}

/** Editors of one shared text. One that restarts comes back empty, as a reloaded page does. */
const yjs = defineProtocol({
  name: 'yjs',
  messages,
  channels: { document: {} },
  roles: {
    editor({ self, network, clock, random, observe }) {
      const doc = new Y.Doc()
      // Yjs would draw this from node:crypto, which no seed repeats.
      doc.clientID = random.int(2 ** 32)
      const text = doc.getText('text')
      const finished = doc.getMap<boolean>('finished')

      const conduit = network.register('document', (message, { origin }) => {
        if (message.type === 'update') return Y.applyUpdate(doc, message.update, 'remote')
        const update = Y.encodeStateAsUpdate(doc, message.stateVector)
        return conduit.unicast({ type: 'update', update }, origin as string)
      })
      doc.on('update', (update: Uint8Array, source: unknown) => {
        const key = Y.encodeSnapshot(Y.snapshot(doc))
        observe('state', { key, value: text.toJSON(), finished: finished.size } satisfies State)
        if (source !== 'remote') void conduit.publish({ type: 'update', update })
      })
      clock.every('1s', () =>
        conduit.publish({ type: 'have', stateVector: Y.encodeStateVector(doc) }),
      )

      void (async () => {
        for (let count = 0; count < EDITS; count++) {
          await clock.sleep(random.int(40))
          edit(text, random)
        }
        finished.set(self.name, true)
      })()
    },
  },
})

const converged: Condition = {
  description: 'every editor has finished, and all hold one text',
  watch({ nodes }) {
    const latest = new Map<string, State>()
    return {
      onEvent({ kind, node, data }) {
        if (kind === 'crash') latest.delete(node)
        if (kind !== 'observe') return false
        latest.set(node, data as State)
        const isFinal = (state: State | undefined): boolean =>
          state?.finished === nodes.length && state.value === (data as State).value
        return nodes.every(({ name }) => isFinal(latest.get(name)))
      },
    }
  },
}

export default defineScenario(
  { name: 'yjs', runtime: 'sim', params: { nodes: z.int().min(2).default(3) } },
  ({ nodes }) => ({
    protocol: yjs,
    nodes: { editor: { count: nodes } },
    until: converged,
    deadline: '10s',
    // Editors that have applied the same changes, in whatever order, show the same text.
    checks: [agreement('state', { name: 'convergence' })],
  }),
)
