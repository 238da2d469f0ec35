import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { createLibp2p } from 'libp2p'
import type { AppContext } from 'turncoat'

/** A board of prices. Put your own `createLibp2p` call here, with Turncoat's options last. */
export default async function start({ libp2p, observe }: AppContext) {
  const node = await createLibp2p({
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: {
      identify: identify(),
      // Try 'StrictNoSign', and the attack succeeds.
      pubsub: gossipsub({ globalSignaturePolicy: 'StrictSign', emitSelf: true }),
    },
    ...libp2p,
  })
  const { pubsub } = node.services

  pubsub.addEventListener('message', ({ detail }) => {
    const [key, value] = new TextDecoder().decode(detail.data).split('=')
    observe('price', { key, value })
  })
  pubsub.subscribe('prices')

  // What the scenario's script can call.
  return {
    async announce(item: string, price: number) {
      await pubsub.publish('prices', new TextEncoder().encode(`${item}=${price}`))
    },
    stop: () => node.stop(),
  }
}
