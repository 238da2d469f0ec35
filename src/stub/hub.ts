import { z } from 'zod'
import { ConfigError } from '../base/errors.js'
import { callback, depending, flag, isFunction, isObject, must, names } from '../base/fields.js'
import { numeric, options as optionsOf, seed as seedField, text } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import { suggest } from '../base/text.js'
import type { Message } from '../codec/codec.js'
import type { NodeEvent } from '../codec/event.js'
import { copyValue } from '../codec/value.js'
import { guard } from '../engine/clock.js'
import { deriveKeyPair } from '../engine/keys.js'
import { Members } from '../engine/members.js'
import { checkChannels, checkName, type Protocol, type Wire } from '../engine/protocol.js'
import { createRandom } from '../engine/random.js'
import { networkOptionsSchema } from '../network/options-schema.js'
import type { NetworkIdentity, NetworkOptions } from '../network/options.js'
import { DELIVERY_LIMIT } from './buffer.js'
import { Courier } from './courier.js'
import { Deliveries, type DeliveryState } from './deliveries.js'
import { StubLinks } from './links.js'
import { StubNetwork, type StoppableNetwork, type StubNetworkOptions } from './stub-network.js'

/** The network that a hub stands for. */
export interface HubOptions<M extends Message> {
  /** A protocol, or only its `messages` and `channels`. */
  readonly protocol: Wire<M> & Partial<Pick<Protocol<M>, 'roles'>>
  /** Each member's role by its name. Members in a list get the protocol's first role, or `peer`. */
  readonly members: readonly string[] | Readonly<Record<string, string>>
  /** Default: the id `stub`, with signed gossip. It is always a test network. */
  readonly network?: Partial<Omit<NetworkIdentity, 'test'>>
  /** Limits and defences, for every network on the hub. */
  readonly options?: NetworkOptions
  /** Default: 1. */
  readonly seed?: number
  /** How many messages one call may deliver. Default: 100,000. */
  readonly deliveryLimit?: number
}

/** What a trace would hold, and the member that it happened at. */
export type HubEvent = Readonly<NodeEvent> & { readonly node: string }

const EVENTS_KEPT = 100_000

const hubSchema = optionsOf<HubOptions<Message>>(
  {
    protocol: must(
      'what defineProtocol returns, or { messages, channels }',
      (value) => isObject(value) && isObject(value.messages) && isObject(value.channels),
    ),
    members: depending((value) => (isObject(value) ? z.record(text, text) : names)),
    network: optionsOf({ id: text, signedGossip: flag, test: flag }),
    options: networkOptionsSchema,
    seed: seedField,
    deliveryLimit: numeric('at least 1', (limit) => limit >= 1),
  },
  'protocol',
  'members',
)

const addedSchema = optionsOf<StubNetworkOptions<Message>>({
  options: networkOptionsSchema,
  conduitFactory: must(
    'a conduit factory, or a function that makes one',
    (value) => isFunction(value) || (isObject(value) && isFunction(value.createConduit)),
  ),
  create: callback,
})

function createMembers<M extends Message>({ protocol, members }: HubOptions<M>): Members {
  const roles = Object.keys(protocol.roles ?? {})
  const table = Array.isArray(members)
    ? members.map((name: string) => [name, roles[0] ?? 'peer'] as const)
    : Object.entries(members)
  return new Members(
    table.map(([name, role]) => {
      checkName('member', name)
      if (protocol.roles && !roles.includes(role)) {
        throw new ConfigError(`${name} has the unknown role "${role}"; ${suggest(role, roles)}`)
      }
      return { name, role, publicKey: deriveKeyPair(name).publicKey }
    }),
  )
}

/**
 * An in-memory network for unit tests, in which no message moves until the test says so.
 *
 * @example
 * ```ts
 * import { pbft } from 'turncoat/protocols'
 * import { Hub } from 'turncoat/stub'
 *
 * await using hub = new Hub({ protocol: pbft, members: ['a', 'b', 'c', 'd'] })
 * await hub.startEngines()
 * await hub.deliverAllExcept(({ to }) => to === 'd')
 * ```
 */
export class Hub<M extends Message> extends Deliveries<M> implements AsyncDisposable {
  /** Every member, whether or not it is on the hub. */
  readonly members: Members
  readonly #options: HubOptions<M>
  readonly #state: DeliveryState<M>
  readonly #links: StubLinks<M>
  readonly #epochMs = Date.now()
  readonly #networks = new Map<string, StubNetwork<M>>()
  /** What outlasts a member's stop: the number of its last incarnation, and its storage. */
  readonly #histories = new Map<string, { incarnation: number; batches: Uint8Array[] }>()
  readonly #events: HubEvent[] = []
  /** The kinds of observation of which some have left `events`. */
  readonly #kindsForgotten = new Set<string | undefined>()
  #eventsForgotten = 0

  constructor(options: HubOptions<M>) {
    checkOptions('the hub', hubSchema, options)
    const { protocol, network, deliveryLimit = DELIVERY_LIMIT } = options
    checkChannels(protocol, protocol.roles && Object.keys(protocol.roles))
    const members = createMembers(options)
    const links = new StubLinks({
      protocol,
      members,
      signedGossip: network?.signedGossip !== false,
      record: (node, event) => this.#record(node, event),
    })
    const state = { courier: new Courier(links, deliveryLimit) }
    super(state)
    this.members = members
    this.#options = options
    this.#state = state
    this.#links = links
  }

  /** Sends, deliveries, drops, sanctions and observations, in order: at least the last 100,000. */
  get events(): readonly HubEvent[] {
    return this.#events
  }

  /** How many older events have left `events`. */
  get eventsForgotten(): number {
    return this.#eventsForgotten
  }

  /** The data of each `observe(kind, data)`, at one member or at all. It throws if some are forgotten. */
  observed(kind: string, member?: string): unknown[] {
    if (member !== undefined) this.members.get(member)
    if (this.#kindsForgotten.has(kind)) {
      throw new ConfigError(`the hub keeps ${EVENTS_KEPT} events, and has forgotten some "${kind}"`)
    }
    return this.#events
      .filter((event) => event.kind === 'observe' && event.label === kind)
      .filter(({ node }) => member === undefined || node === member)
      .map(({ data }) => copyValue(data))
  }

  /** Puts a member on the hub. */
  addNetwork<N extends StoppableNetwork<M> = StoppableNetwork<M>>(
    member: string,
    networkOptions: StubNetworkOptions<M, N> = {},
  ): StubNetwork<M, N> {
    const { role } = this.members.get(member)
    checkOptions('addNetwork', addedSchema, networkOptions)
    if (this.#networks.has(member)) throw new ConfigError(`${member} is already on the hub`)
    const { protocol, network, options, seed = 1 } = this.#options
    const history = this.#histories.get(member) ?? { incarnation: -1, batches: [] }
    this.#histories.set(member, history)
    const incarnation = ++history.incarnation
    const parts = {
      init: {
        network: { id: 'stub', ...network, test: true },
        protocol,
        members: this.members,
        self: member,
        incarnation,
        options,
        underlay: this.#links.connect(member, this.#state.courier),
        random: createRandom(seed).fork(`${member}/${incarnation}`),
        emit: (event: NodeEvent) => this.#record(member, event),
      },
      state: this.#state,
      epochMs: this.#epochMs,
      roles: Object.keys(protocol.roles ?? {}),
      engine: protocol.roles?.[role],
      batches: history.batches,
      leaveHub: () => {
        this.#links.disconnect(member)
        this.#networks.delete(member)
        this.#state.courier.forget(member)
      },
    }
    const added = new StubNetwork(parts, networkOptions)
    this.#networks.set(member, added)
    return added
  }

  /** Undefined for a member that is not on the hub. */
  getNetwork(member: string): StubNetwork<M> | undefined {
    return this.#networks.get(member)
  }

  /** Starts the protocol's engine for each of `members` (default: all that run none), adding it if need be. */
  async startEngines(
    members = this.members.names().filter((name) => !this.getNetwork(name)?.engine),
  ): Promise<void> {
    checkOptions('the argument of startEngines', names, members)
    const networks = members.map((name) => this.getNetwork(name) ?? this.addNetwork(name))
    for (const network of networks) await network.startEngine()
  }

  /** Calls every engine's `tick` once. The hub never ticks by itself. */
  tick(): void {
    for (const { name, engine } of this.#networks.values()) {
      guard(
        () => engine?.tick?.(),
        (error) => this.#state.courier.fail(name, error),
      )
    }
    this.#state.courier.rethrow()
  }

  /** Stops every engine and timer. It rejects if an engine threw and no call has reported that. */
  async stop(): Promise<void> {
    try {
      await this.stopContinuousDelivery()
    } finally {
      await Promise.all([...this.#networks.values()].map((network) => network.stop()))
    }
    this.#state.courier.rethrow()
  }

  /** The same as `stop`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop()
  }

  #record(node: string, event: NodeEvent): void {
    const kept = {
      node,
      ...event,
      ...(event.data !== undefined && { data: copyValue(event.data) }),
    }
    if (this.#events.push(kept) < 2 * EVENTS_KEPT) return
    this.#eventsForgotten += EVENTS_KEPT
    for (const { kind, label } of this.#events.splice(0, EVENTS_KEPT)) {
      if (kind === 'observe') this.#kindsForgotten.add(label)
    }
  }
}
