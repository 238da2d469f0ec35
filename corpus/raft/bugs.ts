import {
  after,
  happened,
  messages,
  when,
  type NetworkControl,
  type Rule,
  type MessageOf,
} from 'turncoat'
import type { Bug } from '../corpus.js'
import { raftMessages, type RaftBug } from './protocol.js'

type Message = MessageOf<typeof raftMessages>

const [A, B, C] = ['server-0', 'server-1', 'server-2']
const PAPER = 'Ongaro and Ousterhout, In Search of an Understandable Consensus Algorithm'
const GUIDE = "Gjengset, Students' Guide to Raft"

const all = messages({ messages: raftMessages, channels: {} })
const appends = all.ofType('append')
const inTerm = (term: number) => all.where(({ message }) => message.term === term)
const unheard = (term: number): Rule<Message['type']> => when(appends.and(inTerm(term))).drop()

/** Has each server stand for election in turn, with one node cut off meanwhile. */
async function elect(net: NetworkControl, candidates: string[], cutOff?: string): Promise<void> {
  await net.repair()
  if (cutOff) await net.partition([[cutOff]])
  for (const candidate of candidates) {
    await net.call(candidate, 'campaign')
    await net.runFor('300ms')
  }
}

/** A proof that ends with a whole network and a leader, so that a correct Raft goes on to finish. */
function proof(
  faults: Rule<Message['type']>[],
  steps: (net: NetworkControl) => Promise<void>,
): Bug<Message>['proof'] {
  const script = async (net: NetworkControl): Promise<void> => {
    await steps(net)
    await elect(net, [A, B, C, A, B, C])
  }
  return { faults, script }
}

export const bugs: Record<RaftBug, Bug<Message>> = {
  'vote-not-stored': {
    mistake: 'a server forgets its vote when it restarts',
    source: `${PAPER}, figure 2: votedFor is persistent`,
    needs: [
      'two candidates in one term',
      'neither hears the other',
      'the voter restarts between them',
    ],
    breaks: 'one leader a term',
    proof: proof([unheard(1)], async (net) => {
      await elect(net, [A], C)
      await net.kill(B)
      await net.restart(B)
      await elect(net, [C], A)
    }),
  },
  'stale-vote': {
    mistake: 'a candidate counts a vote from an earlier term',
    source: 'Scott and others, Minimizing Faulty Executions of Distributed Systems: akka-raft',
    needs: [
      'a vote is late by a whole election',
      'its voter elects another',
      'the candidate does not hear of that',
    ],
    breaks: 'one leader a term',
    proof: proof([when(all.ofType('vote').to(A).and(inTerm(1))).delay('1s')], async (net) => {
      await elect(net, [A])
      await elect(net, [A, C], A)
      await net.runFor('300ms')
    }),
  },
  'longest-log-wins': {
    mistake: 'a voter compares the lengths of logs, and not their last terms',
    source: `${PAPER}, section 5.4.1`,
    needs: [
      'a leader keeps an entry to itself',
      'another commits in its place',
      'the first is elected again',
    ],
    breaks: 'agreement',
    proof: proof(
      [
        unheard(1),
        when(appends.and(inTerm(2)).where(({ message }) => message.prevIndex > 0)).drop(),
      ],
      async (net) => {
        await elect(net, [A])
        await elect(net, [B], A)
        await net.kill(A)
        await net.restart(A)
        await elect(net, [A, A], B)
      },
    ),
  },
  'old-term-commit': {
    mistake: 'a leader commits an entry of an earlier term by counting its copies',
    source: `${PAPER}, figure 8`,
    needs: [
      'two leaders each keep an entry to themselves',
      'the first is elected again',
      'it spreads its old entry and not its new one',
      'the second is elected again',
    ],
    breaks: 'agreement',
    proof: proof(
      [
        unheard(1),
        unheard(2),
        when(
          appends
            .and(inTerm(3))
            .where(({ message }) => message.prevIndex > 0)
            .not(appends.nth(1)),
        ).drop(),
      ],
      async (net) => {
        await elect(net, [A])
        await elect(net, [C])
        await elect(net, [A], C)
        await net.kill(C)
        await net.restart(C)
        await elect(net, [C, C], A)
      },
    ),
  },
  'answer-before-sync': {
    mistake: 'a follower acknowledges an entry before it is on disk',
    source: `${PAPER}, figure 2: storage is updated before responding`,
    needs: [
      'one follower misses an entry',
      'the other crashes as it answers',
      'the leader is then cut off',
    ],
    breaks: 'agreement',
    proof: proof(
      [
        after(happened('send', { by: B, where: ({ type }) => type === 'ack' }))
          .until('5ms')
          .crash(B),
        when(appends.and(inTerm(1)).where(({ message }) => message.prevIndex > 0)).drop(),
      ],
      async (net) => {
        await elect(net, [A], C)
        await elect(net, [B], A)
      },
    ),
  },
  'stale-append-truncates': {
    mistake: 'a follower cuts its log after every append, even one that is out of date',
    source: `${GUIDE}: the importance of details`,
    needs: [
      'an append is overtaken by later ones',
      'the other follower misses those',
      'the leader is then cut off',
    ],
    breaks: 'agreement',
    proof: proof([when(appends.to(B).nth(1)).delay('350ms')], async (net) => {
      await elect(net, [A], C)
      await elect(net, [], A)
      await net.runFor('300ms')
      await elect(net, [B], A)
    }),
  },
}
