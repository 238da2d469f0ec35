import { defineMessages } from '../../codec/codec.js'
import type { Random } from '../../engine/random.js'
import { DialError } from '../../p2p/errors.js'
import type { StreamTap } from '../../p2p/tap/stream-tap.js'
import { requireTestNetwork } from '../errors.js'
import { AppGossip } from '../gossip/app-gossip.js'
import { GossipControl } from '../gossip/gossip-control.js'
import { AttackerPort } from '../link/attacker-port.js'
import type { Answer } from '../link/link.js'
import type { PortInit } from '../link/port.js'
import { StreamControl } from './stream-control.js'

export interface CorruptApplicationInit extends Omit<PortInit, 'protocol'> {
  /** Made with `corrupt: true`. */
  readonly tap: StreamTap
  readonly random: Random
  /** Connects the application to an instance. */
  readonly dial?: (peer: string) => Promise<unknown>
  /** Calls `work` at once, as the application's own code. */
  readonly run?: (work: () => void) => void
}

/** The attacker's way into an application: its streams, and its gossipsub router if it has one. */
export class CorruptApplication extends AttackerPort {
  constructor(init: CorruptApplicationInit) {
    const { network, self, tap, random, dial, run = (work: () => void) => work() } = init
    requireTestNetwork(network, `the corrupt application ${self}`)
    const protocol = { messages: defineMessages({}), channels: {} }
    // The work never throws, so a refusal is not taken for the application's own error.
    const enter = (work: () => Promise<Answer>): Promise<Answer> =>
      new Promise((resolve) => run(() => resolve(work())))
    super({ ...init, protocol }, enter)
    const connect = async (peer: string): Promise<void> => {
      if (tap.connections(peer).length > 0) return
      if (!dial) throw new DialError(`${self} has no connection with ${peer}`)
      await dial(peer)
    }
    const gossip = new AppGossip({ ...init, random: random.fork('seqno'), connect })
    tap.interceptors?.push(gossip)
    this.controls.gossip = new GossipControl(this, gossip, random.fork('relay'))
    this.controls.streams = new StreamControl(this, {
      tap,
      open: (peer, protocol) => connect(peer).then(() => tap.open(peer, protocol)),
    })
  }
}
