import { clientRequest, clients, defineScenario, eventually, expectBroken } from '../../index.js'
import { observed, progress } from '../../index.js'
import { digestOf } from '../recorder/application-state.js'
import { pbftSafety } from './checks.js'
import type { Of } from './messages.js'
import { createPbft, pbft } from './protocol.js'

/** The same proposal with the other client's request in it, which is just as genuine. */
function rival(proposal: Of<'pre-prepare'>): Of<'pre-prepare'> {
  const requests = proposal.requests.map(({ client, number }) =>
    clientRequest(client === 'client-0' ? 'client-1' : 'client-0', number),
  )
  return { ...proposal, requests, digest: digestOf(requests) }
}

export const lyingLeader = defineScenario({
  name: 'lying-leader',
  description: "PBFT's primary proposes two batches for one sequence number, and is replaced",
  protocol: pbft,
  nodes: { replica: { count: 4, corrupt: [0] } },
  clients: clients(2, { total: 10 }),
  attacker: {
    name: 'equivocate',
    setup: (attack) =>
      attack.onEgress('pre-prepare', (event) => {
        event.send({ to: ['replica-1'] })
        event.send({ to: ['replica-2', 'replica-3'], message: rival(event.message) })
      }),
  },
  checks: [
    ...pbftSafety(),
    eventually('view-change', observed('view', { atLeast: 2 })),
    progress({ within: '60s' }),
  ],
})

const [agreement, ...otherChecks] = pbftSafety()

export const lyingPair = defineScenario({
  name: 'lying-pair',
  description: 'Two liars among four replicas are one more than PBFT bears, and break agreement',
  // Patient, so that a slow machine does not replace the primary before it has lied.
  protocol: createPbft({ suspectTicks: 600 }),
  nodes: { replica: { count: 4, corrupt: [0, 1] } },
  clients: clients(2, { total: 1 }),
  attacker: {
    name: 'collude',
    setup: (attack) =>
      attack.onEgress('pre-prepare', (event) => {
        const stories = { 'replica-2': event.message, 'replica-3': rival(event.message) }
        for (const [to, message] of Object.entries(stories)) {
          const vote = { view: message.view, sequence: message.sequence, digest: message.digest }
          event.send({ to, message })
          attack.send({ from: 'replica-1', to, message: { type: 'prepare', ...vote }, sign: true })
          for (const from of attack.corrupt) {
            attack.send({ from, to, message: { type: 'commit', ...vote } })
          }
        }
      }),
  },
  until: observed('commit'),
  checks: [expectBroken(agreement), ...otherChecks],
})
