import type { Message } from '../../codec/codec.js'
import { getChannel } from '../../network/network-init.js'
import type { Outbound } from '../../network/outbound/conduit.js'
import { InvalidDictationError } from '../errors.js'
import type { PortInit } from '../link/port.js'
import type { CorruptLibP2PNode } from './corrupt-node.js'
import { topicName } from './frames.js'
import type { GossipTarget } from './gossip-control.js'

/** The router below an engine. `send` is the honest network's, which makes envelopes. */
export function engineGossip<M extends Message>(
  { network, protocol, self }: PortInit,
  node: CorruptLibP2PNode,
  send: (outbound: Outbound<M>) => Promise<void>,
): GossipTarget {
  return {
    tap: node.tap,
    setRelayFilter: (filter) => node.setRelayFilter(filter),
    checkChannel: (channel) => void getChannel(protocol, channel),
    connect: (peer) => node.connect(peer),
    disconnect: (peer) => node.disconnect(peer),
    state() {
      const subscribers = Object.keys(protocol.channels).map((name) => {
        return [name, node.subscribers(name)] as const
      })
      return {
        peers: node.tap.peers(),
        meshes: node.meshes(),
        subscribers: Object.fromEntries(subscribers),
        scores: node.scores(),
      }
    },
    sign({ channel, payload: message, bare, seqno }) {
      let sending = Promise.resolve()
      const data = bare
        ? message
        : node.withhold(() => void (sending = send({ channel, method: 'publish', message })))
      if (!data) {
        return sending.then(() => Promise.reject(new InvalidDictationError(`${self} has stopped`)))
      }
      const topic = topicName(network.id, channel)
      return network.signedGossip === false ? { topic, data } : node.signMessage(topic, data, seqno)
    },
  }
}
