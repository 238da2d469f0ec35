import { EventEmitter } from 'node:events'
import { writeSync } from 'node:fs'
import { defineMessages, defineProtocol, defineScenario, z } from 'turncoat'

const boom = () => {
  throw new Error('boom')
}
function spin() {
  if (process.env.TURNCOAT_SPIN_LIMIT === '1h') writeSync(1, 'spinning')
  for (;;);
}

/** Each way for a member's code to go wrong, with what the reason must say. */
export const mishaps = {
  timer: [/boom/, () => setTimeout(boom, 1)],
  microtask: [/boom/, () => queueMicrotask(boom)],
  tick: [/boom/, () => process.nextTick(boom)],
  emitter: [/boom/, () => setImmediate(() => new EventEmitter().emit('error', new Error('boom')))],
  listener: [/boom/, () => AbortSignal.timeout(1).addEventListener('abort', boom)],
  rejection: [/boom/, () => Promise.resolve().then(boom)],
  exit: [/process\.exit\(3\)/, () => new Promise(() => process.exit(3)).catch(() => {})],
  spin: [/ran for .* of real time/, () => setTimeout(spin, 1)],
  'immediate spin': [
    /ran for .* of real time/,
    () => [1, 2].map((n) => setImmediate(n === 1 ? () => {} : spin)),
  ],
  'tick spin': [
    /ran for .* of real time/,
    function spin() {
      process.nextTick(spin)
    },
  ],
  'promise spin': [
    /ran for .* of real time/,
    async function spin() {
      for (;;) await 0
    },
  ],
}

const messages = defineMessages({ go: { code: 1, schema: z.object({}) } })

export default defineScenario(
  { name: 'mishap', params: { mishap: z.string().default('none') } },
  ({ mishap }) => ({
    nodes: { peer: { count: 2 } },
    until: mishap === 'none' ? '100ms' : '1m',
    maxLag: '1h',
    protocol: defineProtocol({
      name: 'mishap',
      messages,
      channels: { main: {} },
      roles: {
        peer({ self, network }) {
          // It goes wrong at the other node's word, after an await, so that the blame could stray.
          const conduit = network.register('main', async () => {
            await null
            void mishaps[mishap]?.[1]()
          })
          if (self.name === 'peer-1') return conduit.unicast({ type: 'go' }, 'peer-0')
        },
      },
    }),
  }),
)
