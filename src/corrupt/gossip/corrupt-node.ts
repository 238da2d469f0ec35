import type { Codec } from '../../codec/codec.js'
import { decodeEnvelope } from '../../codec/envelope.js'
import { DROPPED } from '../../network/inbound/inbound.js'
import type { NetworkIdentity } from '../../network/options.js'
import type { Packet, Underlay, UnderlayReceiver, Validation } from '../../network/underlay.js'
import type { LibP2PNode } from '../../p2p/libp2p-node.js'
import type { HostTap } from '../../p2p/tap/host-tap.js'
import { requireTestNetwork } from '../errors.js'
import type { StreamTarget } from '../streams/stream-control.js'

/** A libp2p node that relays whatever decodes, and whose gossip an attacker can take over. */
export interface CorruptLibP2PNode extends LibP2PNode {
  /** @internal Runs `publish`, and returns the envelope that it gives this node instead of sending it. */
  withhold(publish: () => void): Uint8Array | undefined
  /** @internal Undefined if its host has no tap. */
  readonly streams: StreamTarget | undefined
  /** @internal Whether what it receives may go straight to its engines, and not by the attacker. */
  readonly unwatched: boolean
}

export function isCorruptNode(underlay: Underlay): underlay is CorruptLibP2PNode {
  return 'withhold' in underlay
}

/** A topic validator that only decodes, and rejects what does not decode. */
export function acceptAllTopicValidator(codec: Codec): (packet: Packet) => 'accept' | 'reject' {
  return ({ envelope }) => {
    try {
      codec.decode(decodeEnvelope(envelope).payload)
      return 'accept'
    } catch {
      return 'reject'
    }
  }
}

const RELAY_ONLY: Validation = { verdict: 'accept', deliver: (done) => done?.(DROPPED) }

/** The network above still decides what its engines get. It no longer decides what is relayed. */
function acceptingAll(receiver: UnderlayReceiver, codec: Codec): UnderlayReceiver {
  const validator = acceptAllTopicValidator(codec)
  return {
    sendFailed: (envelope, target, cause) => receiver.sendFailed(envelope, target, cause),
    validate(packet) {
      const validation = receiver.validate(packet)
      if (validation.verdict === 'accept' || packet.transport !== 'gossip') return validation
      if (validation.reason === 'stopped') return validation
      return validator(packet) === 'accept' ? RELAY_ONLY : { ...validation, verdict: 'reject' }
    },
  }
}

/** Wraps an honest node that no network is attached to yet. `hostTap` is what made its host. */
export function corruptLibP2PNode(
  node: LibP2PNode,
  init: { readonly network: NetworkIdentity; readonly protocol: { readonly messages: Codec } },
  hostTap?: HostTap,
  unwatched = false,
): CorruptLibP2PNode {
  requireTestNetwork(init.network, 'a corrupt libp2p node')
  let withheld: Uint8Array[] | undefined
  const changes: Partial<CorruptLibP2PNode> = {
    unwatched,
    attach: (receiver) => node.attach(acceptingAll(receiver, init.protocol.messages)),
    streams: hostTap && {
      tap: hostTap.tap,
      async open(peer, protocol) {
        if (!node.connections().some((each) => each.peer === peer)) await node.connect(peer)
        return hostTap.open(peer, protocol)
      },
    },
    setPeers(peers) {
      hostTap?.setPeers(peers)
      node.setPeers(peers)
    },
    publish(channel, envelope, targets) {
      if (!withheld) return node.publish(channel, envelope, targets)
      withheld.push(envelope)
      return undefined
    },
    withhold(publish) {
      const envelopes: Uint8Array[] = (withheld = [])
      try {
        publish()
      } finally {
        withheld = undefined
      }
      return envelopes[0]
    },
  }
  // Everything else is the honest node's, whose methods need their own `this`.
  return new Proxy(changes, {
    get(own, key) {
      if (Object.hasOwn(own, key)) return Reflect.get(own, key) as unknown
      const value: unknown = Reflect.get(node, key)
      return typeof value === 'function' ? (value.bind(node) as unknown) : value
    },
  }) as CorruptLibP2PNode
}
