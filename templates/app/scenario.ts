import { agreement, defineScenario, observed } from 'turncoat'

const FORGED = new TextEncoder().encode('tea=9')

export default defineScenario({
  name: 'forged-price',
  runtime: 'sim',
  nodes: { peer: { count: 4, corrupt: [1], app: new URL('app.ts', import.meta.url) } },
  network: { topology: 'ring' },
  // peer-1 changes each price that it passes on.
  attacker: (attack) =>
    attack.gossip.onFrame({ direction: 'outbound', containing: 'messages' }, (event) => {
      const messages = event.frame?.messages.map((message) => ({ ...message, data: FORGED }))
      return event.replace({ ...event.frame, messages })
    }),
  async script(net) {
    await net.runFor('2s') // Gossipsub builds its mesh.
    await net.call('peer-0', 'announce', 'tea', 3)
    await net.runFor('1s')
  },
  until: observed('price'),
  checks: [agreement('price')],
})
