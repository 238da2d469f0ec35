// Changes to a router's private methods. Both packages are pinned to one version.
import type { Gossipsub } from './gossipsub.js'
import { frameOf } from './rpc-frame.js'

/** The ChainSafe router records IDONTWANT and never reads the record. This does as the other does. */
export function obeyIdontwant(router: Gossipsub): void {
  const { idontwants, mcache, mesh } = router
  const forward = router.forwardMessage.bind(router)
  router.forwardMessage = (id, message, source, excluded) => {
    let skipped = excluded
    for (const peer of idontwants.size === 0 ? [] : (mesh.get(message.topic) ?? [])) {
      if (idontwants.get(peer)?.has(id)) skipped = new Set(skipped).add(peer)
    }
    forward(id, message, source, skipped)
  }
  const lookUp = mcache.getWithIWantCount.bind(mcache)
  mcache.getWithIWantCount = (id, peer) => (idontwants.get(peer)?.has(id) ? null : lookUp(id, peer))
}

/** Takes a router's RPCs before it encodes them, which it would do once for each peer. */
export function sendWholeFrames(router: Gossipsub): void {
  const { streamsOutbound: streams, control, gossip } = router
  const send = router.sendRpc.bind(router)
  router.sendRpc = (peer, rpc) => {
    const stream = streams.get(peer)
    // For these the router does more than send: it adds what is pending, or raises an event.
    const changesMesh = rpc.control && rpc.control.graft.length + rpc.control.prune.length > 0
    if (!stream || changesMesh || control.has(peer) || gossip.has(peer)) return send(peer, rpc)
    stream.pushWhole(frameOf(rpc))
    return true
  }
  router.sendRpcInBatch = (peers, rpc) => {
    const frame = frameOf(rpc)
    for (const peer of peers) streams.get(peer)?.pushWhole(frame)
  }
}

/**
 * A router remembers for two minutes who sent it each message, which only the scores of topics need.
 * For thousands of nodes that score no topic, that is most of their memory.
 */
export function forgetDeliveries({ score }: Gossipsub): void {
  score.validateMessage = score.deliverMessage = score.duplicateMessage = () => undefined
  score.rejectMessage = () => undefined
}
