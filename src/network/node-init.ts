import { randomUUID } from 'node:crypto'
import type { Message } from '../codec/codec.js'
import type { EventSink } from '../codec/event.js'
import { realScheduler, ScopedClock, type Clock } from '../engine/clock.js'
import { createKeyring } from '../engine/keys.js'
import type { Members } from '../engine/members.js'
import type { Wire } from '../engine/protocol.js'
import { createRandom, type Random } from '../engine/random.js'
import { createSigning, type Signing } from '../engine/signing.js'
import { initCheck } from './check-init.js'
import type { NetworkIdentity } from './options.js'

/** Who a node is, and in which network. */
export interface NodeIdentity<M extends Message> {
  /** The same at every node. */
  readonly network: NetworkIdentity
  /** A protocol, or only its `messages` and `channels`. */
  readonly protocol: Wire<M>
  /** Everyone in the network, this node too. */
  readonly members: Members
  /** The name of this node's member. */
  readonly self: string
  /** The member's 32-byte Ed25519 seed. It serves as the node's network key too. */
  readonly privateKey: Uint8Array
  /** Receives every send, delivery, drop and sanction. Default: nobody does. */
  readonly emit?: EventSink
  /** Receives what a processor or timer throws. Default: it is thrown, uncaught. */
  readonly onError?: (error: unknown) => void
}

/** What the factories of nodes, networks and attacks have in common. */
export interface NodeInit<M extends Message> extends Required<NodeIdentity<M>> {
  /** Real time, from when this was made. */
  readonly clock: Clock
  /** Seeded afresh each time. */
  readonly random: Random
  /** Signs as this member, and verifies any. */
  readonly signing: Signing<M>
}

const checkIdentity = initCheck('createNodeInit', 'privateKey')

function throwUncaught(error: unknown): void {
  queueMicrotask(() => {
    throw error
  })
}

/** Adds what a runner would give a node: real time, fresh randomness and signing. */
export function createNodeInit<M extends Message>(identity: NodeIdentity<M>): NodeInit<M> {
  checkIdentity(identity)
  const { network, protocol, members, self, privateKey } = identity
  const { emit = () => undefined, onError = throwUncaught } = identity
  members.get(self)
  const keyring = createKeyring(privateKey)
  const codec = protocol.messages
  return {
    ...identity,
    emit,
    onError,
    clock: new ScopedClock(realScheduler(), onError),
    random: createRandom(randomUUID()),
    signing: createSigning({ networkId: network.id, self, codec, members, keyring }),
  }
}
