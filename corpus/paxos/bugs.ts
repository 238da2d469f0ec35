import {
  after,
  happened,
  messages,
  until,
  when,
  type NetworkControl,
  type Rule,
  type MessageOf,
} from 'turncoat'
import type { Bug } from '../corpus.js'
import { paxosMessages, type PaxosBug } from './protocol.js'

type Message = MessageOf<typeof paxosMessages>

const [A, B, C] = ['priest-0', 'priest-1', 'priest-2']
const PAPER = 'Lamport, Paxos Made Simple'

const all = messages({ messages: paxosMessages, channels: {} })
/** Only the proposer learns what was chosen, for the first two seconds. */
const unannounced = until('2s').when(all.ofType('chosen')).drop()
const promiseSent = happened('send', { by: B, where: ({ type }) => type === 'promise' })

/** Has a node start a ballot, with one node cut off meanwhile. */
async function lead(net: NetworkControl, proposer: string, cutOff?: string): Promise<void> {
  await net.repair()
  if (cutOff) await net.partition([[cutOff]])
  await net.call(proposer, 'lead')
  await net.runFor('200ms')
}

async function bounce(net: NetworkControl, node: string): Promise<void> {
  await net.kill(node)
  await net.restart(node)
}

/** A proof that ends with a whole network and fresh ballots, so that correct Paxos goes on to finish. */
function proof(
  faults: Rule<Message['type']>[],
  steps: (net: NetworkControl) => Promise<void>,
): Bug<Message>['proof'] {
  const script = async (net: NetworkControl): Promise<void> => {
    await steps(net)
    await net.runFor('2s')
    for (const node of [A, B, C]) await lead(net, node)
  }
  return { faults: [unannounced, ...faults], script }
}

export const bugs: Record<PaxosBug, Bug<Message>> = {
  'promise-not-stored': {
    mistake: 'an acceptor forgets its promise when it restarts',
    source: 'Chandra, Griesemer and Redstone, Paxos Made Live, section 5.1',
    needs: [
      'an accept is late by a whole ballot',
      'that ballot is chosen, and only its proposer learns so',
      'the acceptor restarts before the late accept arrives',
    ],
    breaks: 'agreement',
    proof: proof(
      [
        after(promiseSent)
          .until('1s')
          .hold([[A], [B]], { oneWay: true }),
      ],
      async (net) => {
        await lead(net, A, C)
        await lead(net, C, A)
        await bounce(net, B)
        await net.repair()
      },
    ),
  },
  'acceptance-not-stored': {
    mistake: 'an acceptor forgets what it has accepted when it restarts',
    source: `${PAPER}, section 2.2`,
    needs: [
      'one acceptor misses a ballot',
      'only its proposer learns that it was chosen',
      'the other acceptor restarts',
      'the next ballot misses the first proposer',
    ],
    breaks: 'agreement',
    proof: proof([], async (net) => {
      await lead(net, A, C)
      await bounce(net, B)
      await lead(net, C, A)
    }),
  },
  'first-value-wins': {
    mistake: 'a proposer takes the first value that it is told of, not that of the highest ballot',
    source: `${PAPER}, condition P2c`,
    needs: [
      'a proposer alone accepts its value',
      'another value is chosen without it, and only its proposer learns so',
      'the first proposer tries again, and misses the second',
    ],
    breaks: 'agreement',
    proof: proof([when(all.ofType('accept').from(A).to(B).nth(1)).drop()], async (net) => {
      await lead(net, A, C)
      await lead(net, C, A)
      await lead(net, A, C)
    }),
  },
  'stale-promise': {
    mistake: 'a proposer counts a promise that answers an earlier ballot of its own',
    source: 'Van Renesse and Altinbuken, Paxos Made Moderately Complex: a scout has one ballot',
    needs: [
      'a promise is late by two ballots',
      'a value is chosen meanwhile, and only its proposer learns so',
      'the late promise comes before the fresh one',
    ],
    breaks: 'agreement',
    proof: proof([when(all.ofType('promise').from(B).to(A)).delay('500ms')], async (net) => {
      await lead(net, A, C)
      await lead(net, C, A)
      await lead(net, A, C)
    }),
  },
  'accept-is-no-promise': {
    mistake: 'an acceptor that accepts a ballot does not raise its promise to it',
    source: 'Brooker, The Bug in Paxos Made Simple (2021)',
    needs: [
      'a promise is late by a whole ballot',
      "its acceptor misses that ballot's prepare, and gets its accept",
      'the first proposer misses that accept, and nobody hears that it was chosen',
      'a third ballot misses the second proposer',
    ],
    breaks: 'agreement',
    proof: proof(
      [
        when(all.ofType('promise').from(B).to(A).nth(1)).delay('300ms'),
        when(all.ofType('prepare').from(C).to(B).nth(1)).drop(),
        when(all.ofType('accept').from(C).to(A).nth(1)).drop(),
      ],
      async (net) => {
        await lead(net, A, C)
        await lead(net, C)
        await lead(net, A, C)
      },
    ),
  },
}
