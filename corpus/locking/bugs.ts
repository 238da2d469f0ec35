import { after, messages, observed, until, type MessageOf } from 'turncoat'
import type { Bug } from '../corpus.js'
import { lockingMessages, type LockingBug } from './protocol.js'

type Message = MessageOf<typeof lockingMessages>

const [A, B, C, D] = ['validator-0', 'validator-1', 'validator-2', 'validator-3']
const PAPER = 'Buchman, Kwon and Milosevic, The latest gossip on BFT consensus'
const TWINS = 'Bano and others, Twins: BFT Systems Made Robust'

const votes = messages({ messages: lockingMessages, channels: {} }).ofType('vote')
const firstRound = (phase: string) =>
  votes.where(
    ({ message }) => message.phase === phase && message.height === 1 && message.round === 0,
  )
const forAWhile = until('4s')
const aDecides = observed('decide', { by: A })

/** A decides in the first round and is cut off. C and D are locked; B, who leads next, is not. */
const decidesAlone = [
  forAWhile.when(firstRound('prevote').to(B).from(C)).drop(),
  forAWhile.when(messages().ofType('proposal').from(A).to(B)).drop(),
  forAWhile.when(firstRound('precommit').from(A).not(messages().to(A))).drop(),
  after(aDecides)
    .until('4s')
    .partition([[A]]),
]

const splitBrain = forAWhile.partition([
  [A, B],
  [`${A}-twin`, C, D],
])

export const bugs: Record<LockingBug, Bug<Message>> = {
  'vote-counted-twice': {
    mistake: 'a vote that is sent again counts again',
    source: `${PAPER}: a quorum is of distinct validators`,
    needs: ['a minority hears its own votes again'],
    breaks: 'agreement',
    proof: { faults: [forAWhile.partition([[A]])] },
  },
  'small-quorum': {
    mistake: 'a quorum is 2f votes',
    source: `${TWINS}, section 6`,
    needs: ['a partition into halves'],
    breaks: 'agreement',
    proof: { nodes: { validator: { count: 4, twins: [0] } }, faults: [splitBrain] },
  },
  'unchecked-certificate': {
    mistake: "a certificate's votes are not held against the value that it claims",
    source:
      'Winter and others, Randomized Testing of Byzantine Fault Tolerant Algorithms: unchecked digests',
    needs: ['a validator falls behind', 'the one that helps it lies'],
    breaks: 'agreement',
    proof: {
      nodes: { validator: { count: 4, corrupt: [0] } },
      faults: [forAWhile.when(messages().to(D).from(B, C)).drop()],
      attacker: (attack) =>
        attack.onEgress('decided', (event) =>
          event.send({ message: { ...event.message, value: 'forged' } }),
        ),
    },
  },
  'lock-ignored': {
    mistake: 'a locked validator votes for any proposal',
    source: `${PAPER}, line 23`,
    needs: [
      'one validator decides alone',
      'the others do not hear of it',
      'the next leader is not locked',
    ],
    breaks: 'agreement',
    proof: { faults: decidesAlone },
  },
  'lock-not-stored': {
    mistake: 'a validator forgets its lock when it restarts',
    source: `${TWINS}: amnesia`,
    needs: [
      'one validator decides alone',
      'the others do not hear of it',
      'two that are locked restart',
    ],
    breaks: 'agreement',
    proof: { faults: [...decidesAlone, after(aDecides).until('10ms').crash(C, D)] },
  },
  'unproved-round': {
    mistake: 'a proposal that claims an earlier quorum is believed without the votes',
    source: `${PAPER}, line 28`,
    needs: [
      'one validator decides alone',
      'the others do not hear of it',
      'the next leader is not locked',
      'it lies about the round',
    ],
    breaks: 'agreement',
    proof: {
      nodes: { validator: { count: 4, corrupt: [1] } },
      faults: decidesAlone,
      attacker: (attack) =>
        attack.onEgress('proposal', ({ message, ...event }) => {
          attack.send({
            from: event.node,
            message: message.round === 1 ? { ...message, validRound: 0 } : message,
          })
        }),
    },
  },
}

/** The correct protocol must survive twins and lies too. */
export const byzantine = true
