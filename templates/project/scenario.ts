import { agreement, defineScenario, observed } from 'turncoat'
import { broadcast } from './protocol.js'

export default defineScenario({
  name: 'two-faced-leader',
  runtime: 'sim',
  protocol: broadcast,
  nodes: { peer: { count: 4, corrupt: [0] } },
  // The leader tells peer-3 something else. Its other messages pass through.
  attacker: (attack) =>
    attack.onEgress('propose', (event) => {
      event.send({ to: ['peer-0', 'peer-1', 'peer-2'] })
      event.send({ to: ['peer-3'], message: { ...event.message, value: 'coffee' } })
    }),
  until: observed('decide'),
  checks: [agreement('decide')],
})
