import { gossipsub } from '@chainsafe/libp2p-gossipsub'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { identify } from '@libp2p/identify'
import { createLibp2p, type Libp2pOptions } from 'libp2p'
import type { AppContext } from 'turncoat'

const ROOM = 'chat'

/**
 * A chat room on libp2p 2. Gossipsub forgets a message after seconds, so with `catchUp` each node
 * also repeats what it knows.
 */
export default async function start(context: AppContext<{ catchUp: boolean }, Libp2pOptions>) {
  const { libp2p, params, self, observe } = context
  const node = await createLibp2p({
    ...libp2p,
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: { identify: identify(), pubsub: gossipsub({ allowPublishToZeroTopicPeers: true }) },
  })
  const { pubsub } = node.services
  const lines = new Set<string>()

  function learn(heard: string[]) {
    const before = lines.size
    for (const line of heard) lines.add(line)
    if (lines.size > before) observe('room', [...lines].sort())
  }
  const publish = (said: string[]) => pubsub.publish(ROOM, Buffer.from(JSON.stringify(said)))

  pubsub.addEventListener('message', ({ detail }) => {
    learn(JSON.parse(Buffer.from(detail.data).toString()))
  })
  pubsub.subscribe(ROOM)
  observe('room', [])
  const timer = setInterval(() => params.catchUp && publish([...lines]), 2000)

  return {
    async say(words: string) {
      const line = `${self.name}: ${words}`
      learn([line])
      await publish([line])
    },
    async stop() {
      clearInterval(timer)
      await node.stop()
    },
  }
}
