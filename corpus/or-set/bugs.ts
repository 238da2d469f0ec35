import { after, messages, until, writes, type NetworkControl, type MessageOf } from 'turncoat'
import type { Bug } from '../corpus.js'
import { orSetMessages, type OrSetBug } from './protocol.js'

type Message = MessageOf<typeof orSetMessages>

const [A, B, C] = ['replica-0', 'replica-1', 'replica-2']
const STUDY =
  'Shapiro and others, A Comprehensive Study of Convergent and Commutative Replicated Data Types'

const edits = messages({ messages: orSetMessages, channels: {} }).ofType('edits')
const firstOfAToCLost = until('1s').when(edits.from(A).to(C).nth(1)).drop()

/** Makes an edit, and gives it the time to arrive. */
async function toggle(net: NetworkControl, node: string, element: string): Promise<void> {
  await net.call(node, 'toggle', element)
  await net.runFor('50ms')
}

export const bugs: Record<OrSetBug, Bug<Message>> = {
  'remove-by-value': {
    mistake: 'a remove takes every tag of its element, and not only those that it had seen',
    source: `${STUDY}, section 3.3.5`,
    needs: ['an add and a remove of one element are concurrent'],
    breaks: 'converges',
    proof: {
      faults: [firstOfAToCLost],
      async script(net) {
        await toggle(net, A, 'x')
        await Promise.all([toggle(net, A, 'x'), toggle(net, C, 'x')])
      },
    },
  },
  'gap-in-vector': {
    mistake: "a replica's vector covers an edit that it never got, if a later one has come",
    source: 'Malkhi and Terry, Concise Version Vectors in WinFS',
    needs: ['an edit is lost', 'the next of its origin arrives before the repair'],
    breaks: 'converges',
    proof: {
      faults: [firstOfAToCLost],
      async script(net) {
        await toggle(net, A, 'x')
        await toggle(net, A, 'y')
      },
    },
  },
  'no-causal-delivery': {
    mistake: "edits are applied in each origin's order, and not in causal order",
    source: `${STUDY}, specification 15: a remove is delivered after its adds`,
    needs: [
      'an add reaches one replica and not another',
      'the first removes the element',
      'the remove overtakes the repair',
    ],
    breaks: 'converges',
    proof: {
      faults: [firstOfAToCLost],
      async script(net) {
        await toggle(net, A, 'x')
        await toggle(net, B, 'x')
      },
    },
  },
  'sent-before-stored': {
    mistake: 'a replica sends an edit before that is on its disk, and so may use its number twice',
    source: 'basho/riak_kv issue 679: a counter is used again after its write is lost',
    needs: ['a replica crashes between the send and the sync', 'it edits again before the repair'],
    breaks: 'converges',
    proof: {
      faults: [after(writes().to(A).nth(1)).until('50ms').crash(A)],
      async script(net) {
        await net.call(A, 'toggle', 'x').catch(() => undefined)
        await net.runFor('100ms')
        await toggle(net, A, 'y')
      },
    },
  },
  'waiting-counts-as-had': {
    mistake: 'a replica says that it has an edit which is only waiting in its memory',
    source:
      'Birman, Schiper and Stephenson, Lightweight Causal and Atomic Group Multicast: stability',
    needs: [
      'an edit waits for one that was lost',
      'the replica reports it',
      'the replica crashes before the repair',
    ],
    breaks: 'converges',
    proof: {
      faults: [
        until('600ms')
          .when(edits.to(C).where(({ message }) => message.edits[0]?.origin === A))
          .drop(),
      ],
      async script(net) {
        await toggle(net, A, 'x')
        await toggle(net, B, 'y')
        await net.runFor('400ms')
        await net.kill(C)
        await net.restart(C)
      },
    },
  },
}
