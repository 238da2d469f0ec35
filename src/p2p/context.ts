import type { Logger } from 'pino'
import type { EventSink, NodeEvent } from '../codec/event.js'
import { ScopedClock } from '../engine/clock.js'
import { instanceName } from '../engine/members.js'
import type { ChannelDefinition } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { NetworkIdentity } from '../network/options.js'
import { LinkGate } from '../network/outbound/link-gate.js'
import type { UnderlayReceiver } from '../network/underlay.js'
import type { LibP2PNodeInit } from './libp2p-node.js'
import { interned, topicName } from './names.js'
import type { GatedPeer, NodeOptions } from './options.js'
import { NO_PEERS, type PeerTable } from './peers/peer-table.js'
import { resolveSettings, type Settings } from './settings.js'
import { Waits } from './waits.js'

export interface Topic {
  readonly name: string
  readonly channel: string
  readonly definition: ChannelDefinition
}

/** Running totals, for the metrics page. */
export interface Traffic {
  gossipFramesIn: number
  gossipFramesOut: number
  gossipBytesIn: number
  gossipBytesOut: number
  /** Copies of messages that the router had seen already. */
  duplicate: number
  unicastsIn: number
  unicastsOut: number
  accept: number
  reject: number
  ignore: number
  sendFailures: number
}

/** Where gossip differs between Turncoat's own networks and another application's. */
export interface Dialect {
  readonly topicOf: (channel: string) => string
  /** Laid over the options that the router would get. */
  readonly routerOptions?: object
}

/** What the parts of one node share. */
export interface Context {
  readonly network: NetworkIdentity
  readonly self: GatedPeer
  readonly options: NodeOptions
  readonly settings: Settings
  readonly dialect: Dialect
  /** By topic name. */
  readonly topics: ReadonlyMap<string, Topic>
  readonly clock: ScopedClock
  readonly random: Random
  readonly gate: LinkGate
  readonly logger: Logger | undefined
  readonly waits: Waits
  readonly traffic: Traffic
  emit: EventSink
  peers: PeerTable
  receiver: UnderlayReceiver
  defer: (callback: () => void) => void
}

const UNATTACHED: UnderlayReceiver = {
  validate: () => ({ verdict: 'ignore', reason: 'unattached' }),
  sendFailed: () => undefined,
}

function log(logger: Logger, { kind, label, ...fields }: NodeEvent): void {
  if (kind === 'defence') logger.warn({ defence: label, ...fields }, 'a defence acted')
  else if (kind === 'drop') logger.debug({ reason: label, ...fields }, 'dropped')
  else if (fields.peer !== undefined) logger.info(fields, label)
}

export function createContext(
  init: LibP2PNodeInit,
  dialect: Dialect = { topicOf: (channel) => topicName(init.network.id, channel) },
): Context {
  const { network, members, self: member, copy = 0, options = {}, random } = init
  const self = { instance: instanceName(member, copy), member, role: members.get(member).role }
  const logger = init.logger?.child({ component: 'p2p' })
  const clock = new ScopedClock(
    {
      now: () => init.clock.now(),
      schedule: (delayMs, callback) => init.clock.after(delayMs, callback),
    },
    (error) => {
      throw error
    },
  )
  const topics = Object.entries(init.protocol.channels).map(([channel, definition]): Topic => {
    return { name: interned(dialect.topicOf(channel)), channel, definition }
  })
  return {
    network,
    self,
    options,
    clock,
    random,
    logger,
    dialect,
    settings: resolveSettings(options),
    topics: new Map(topics.map((topic) => [topic.name, topic])),
    gate: init.gate ?? new LinkGate(init.emit),
    waits: new Waits(self.instance, clock),
    traffic: {
      gossipFramesIn: 0,
      gossipFramesOut: 0,
      gossipBytesIn: 0,
      gossipBytesOut: 0,
      unicastsIn: 0,
      unicastsOut: 0,
      accept: 0,
      reject: 0,
      ignore: 0,
      duplicate: 0,
      sendFailures: 0,
    },
    emit: logger
      ? (event) => {
          log(logger, event)
          init.emit(event)
        }
      : init.emit,
    peers: NO_PEERS,
    receiver: UNATTACHED,
    defer: queueMicrotask,
  }
}
