import { agreement, clients, defineScenario, finishes, messages, when } from 'turncoat'
import { pbft } from 'turncoat/protocols'

export default defineScenario({
  name: 'selective-leader',
  runtime: 'sim',
  protocol: pbft,
  nodes: { replica: { count: 4, corrupt: [0] } },
  attacker: (attack) =>
    attack.onEgress('pre-prepare', (event) => event.send({ to: ['replica-1'] })),
  faults: [when(messages().from('replica-2').atPercent(10)).drop()],
  clients: clients(1, { total: 20 }),
  checks: [agreement('commit'), finishes({ within: '1m' })],
})
