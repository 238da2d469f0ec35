// A price feed on stock libp2p and gossipsub, which knows nothing of Turncoat.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { gossipsub, TopicValidatorResult, type GossipsubOpts } from '@libp2p/gossipsub'
import { createTopicScoreParams } from '@libp2p/gossipsub/score'
import { identify } from '@libp2p/identify'
import type { PrivateKey } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'

export const TOPIC = '/prices/1.0.0'
const PRICE = /^[A-Z]{3}=\d+$/

/** The router has these methods, though its type leaves them out. */
interface Scores {
  getScore(peerId: string): number
  acceptFrom(peerId: string): boolean
}

// Only invalid messages count. The score is -10 times their number squared, and the default
// graylist begins below -80.
const topicScore = createTopicScoreParams({
  topicWeight: 1,
  timeInMeshWeight: 0,
  firstMessageDeliveriesWeight: 0,
  meshMessageDeliveriesWeight: 0,
  meshFailurePenaltyWeight: 0,
  invalidMessageDeliveriesWeight: -10,
  invalidMessageDeliveriesDecay: 0.999,
})

export async function startApp(privateKey?: PrivateKey, options?: Partial<GossipsubOpts>) {
  const node = await createLibp2p({
    privateKey,
    addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: {
      identify: identify(),
      pubsub: gossipsub({
        heartbeatInterval: 200,
        scoreParams: { topics: { [TOPIC]: topicScore } },
        ...options,
      }),
    },
  })
  const { pubsub } = node.services
  const scores = pubsub as unknown as Scores
  const prices: string[] = []

  pubsub.topicValidators.set(TOPIC, (_peer, { data }) =>
    PRICE.test(Buffer.from(data).toString())
      ? TopicValidatorResult.Accept
      : TopicValidatorResult.Reject,
  )
  pubsub.addEventListener('message', ({ detail }) => {
    prices.push(Buffer.from(detail.data).toString())
  })
  pubsub.subscribe(TOPIC)

  return {
    node,
    address: node.getMultiaddrs()[0]!,
    prices,
    announce: (price: string) => pubsub.publish(TOPIC, Buffer.from(price)),
    subscribers: () => pubsub.getSubscribers(TOPIC).map(String),
    scoreOf: (peerId: string) => scores.getScore(peerId),
    hasGraylisted: (peerId: string) => !scores.acceptFrom(peerId),
  }
}
