// The routers make objects with spreads that are slow on Node 20: see `amended`. Nothing here
// changes a value.
import type { PeerId } from '@libp2p/interface'
import { amended } from '../../base/amended.js'
import type { Gossipsub } from './gossipsub.js'

/** Gives a router's parameters and cache entries the hidden classes that other routers' have. */
export function shareShapes({ opts, score, mcache }: Gossipsub): void {
  const { topics } = score.params
  for (const [topic, params] of Object.entries(topics)) topics[topic] = amended(params, {})
  opts.scoreParams = score.params = amended(score.params, {})
  opts.scoreThresholds = amended(opts.scoreThresholds, {})
  const { put } = mcache
  // It adds the topic with a spread, which is fast if the key is there already.
  mcache.put = ({ msgId, msgIdStr }, message, validated) =>
    put.call(mcache, { msgId, msgIdStr, topic: message.topic }, message, validated)
}

/** V8 begins to note the shapes that a function meets only once it has run for a while. */
const WARM_UP_CALLS = 200
const warmed = new WeakSet<object>()

/**
 * A router builds the author's peer id for every message, and its constructor has such a spread.
 * Once that has met many shapes, V8 copies in a general way, which makes no new hidden class.
 */
export function warmUpPeerIds(author: PeerId): void {
  if (author.type !== 'Ed25519' || warmed.has(author.constructor)) return
  warmed.add(author.constructor)
  const init = { multihash: author.toMultihash(), publicKey: author.publicKey }
  for (let call = 0; call < WARM_UP_CALLS; call++) {
    Reflect.construct(author.constructor, [Object.assign({ [`unused${call % 8}`]: 0 }, init)])
  }
}
