import { errorText } from '../base/errors.js'
import { checkFunction } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { EventSink } from '../codec/event.js'
import { ScopedClock, type Clock } from '../engine/clock.js'
import type { Members } from '../engine/members.js'
import type { Wire } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { StreamProtocols } from '../p2p/tap/protocols.js'
import type { Attack, Attacker } from './attack.js'
import { Dictator } from './dictator.js'
import { AttackerError, DictationRefusedError } from './errors.js'
import { createGossipSide } from './gossip/gossip-attack.js'
import type { AttackerEndpoint } from './link/endpoint.js'
import { NodeConnections } from './link/node-connections.js'
import { setUpOrchestrator } from './orchestrator.js'
import { StandingOrders } from './standing-orders.js'
import { createStreamSide } from './streams/stream-attack.js'
import { refuseGenerator, runHandler, HandlerQueue } from './turns.js'
import { createTypedAttack } from './typed-attack.js'

/** What an attack needs. `createNodeInit` supplies all but `attacker` and `endpoints`. */
export interface AttackInit<M extends Message> {
  readonly attacker: Attacker<M>
  readonly protocol: Wire<M>
  /** The framings and decoders for `attack.streams`. */
  readonly streams?: StreamProtocols
  /** @internal The nodes that run an application, and no engine. */
  readonly applications?: readonly string[]
  readonly members: Members
  /** For each corrupt node, by name, where to find it. */
  readonly endpoints: ReadonlyMap<string, AttackerEndpoint>
  readonly clock: Clock
  readonly random: Random
  readonly emit: EventSink
  /** Told when the attacker throws, a node refuses a dictation, or a connection is lost unasked. */
  readonly onError: (error: Error) => void
}

/** One attacker, registered at all its nodes. */
export interface AttackSession<M extends Message = Message> {
  readonly name: string
  /** What the attacker was given, for a test that wants to dictate from outside. */
  readonly attack: Attack<M>
  /** Says that the engines have started, which runs the `onStart` handlers. */
  start(): void
  /** Says that a node is about to be killed on purpose. What is dictated to it is dropped. */
  detach(node: string): void
  /** Registers at a node that has restarted. */
  attach(node: string, endpoint: AttackerEndpoint): Promise<void>
  /** Says that a node is paused on purpose, or runs again. */
  setPaused(node: string, paused: boolean): void
  /** Leaves every node, which turns honest. */
  stop(): Promise<void>
}

/** The name under which an attacker's hits are counted. */
export function attackerName<M extends Message>(attacker: Attacker<M>): string {
  return (typeof attacker === 'function' ? undefined : attacker.name) ?? 'attacker'
}

function setUp<M extends Message>(attacker: Attacker<M>, attack: Attack<M>): unknown {
  if (typeof attacker === 'function') return attacker(attack)
  return 'setup' in attacker ? attacker.setup(attack) : setUpOrchestrator(attacker, attack)
}

/**
 * Resolves once every node has confirmed the registration and the attacker is set up.
 *
 * @example
 * ```ts
 * import type { Message } from 'turncoat'
 * import { startAttack, type NodeInit } from 'turncoat/node'
 *
 * declare const init: NodeInit<Message>
 * const session = await startAttack({
 *   ...init,
 *   endpoints: new Map([['traitor', { address: '127.0.0.1:4002' }]]),
 *   attacker: (attack) => attack.onEgress((event) => event.delay('2s')),
 * })
 * await session.stop()
 * ```
 */
export async function startAttack<M extends Message>(
  init: AttackInit<M>,
): Promise<AttackSession<M>> {
  const { attacker, protocol, members, endpoints, random } = init
  const name = attackerName(attacker)
  const corrupt = [...endpoints.keys()]
  let stopped = false
  let startHandlers: (() => unknown)[] | undefined = []

  const emit: EventSink = (event) => {
    if (!stopped) init.emit(event)
  }
  const onError = (error: Error): void => {
    if (!stopped) init.onError(error)
  }
  const blame = (cause: unknown): Error =>
    cause instanceof DictationRefusedError
      ? cause
      : new AttackerError(`the attack "${name}" threw: ${errorText(cause)}`, { cause })
  const onThrow = (cause: unknown): void => onError(blame(cause))

  const clock = new ScopedClock(
    {
      now: () => init.clock.now(),
      schedule(delayMs, run) {
        streamSide.timerSet(delayMs)
        return init.clock.after(delayMs, run)
      },
    },
    onThrow,
  )
  const queue = new HandlerQueue(clock, onThrow)
  const connections = new NodeConnections({
    nodes: corrupt,
    emit,
    onError,
    observe(node, observation, done) {
      if (observation.kind === 'stream-frame' && observation.attackers) {
        streamSide.receive(node, observation)
        done()
        return
      }
      queue.push(() => {
        done()
        if (observation.kind === 'frame') return gossipSide.handle(node, observation)
        if (observation.kind === 'stream-frame') return streamSide.handle(node, observation)
        return typed.handle(node, observation)
      })
    },
  })
  const dictator = new Dictator({
    name,
    protocol,
    members,
    corrupt,
    clock,
    connections,
    emit,
    onError,
  })
  const orders = new StandingOrders(dictator)
  const gossipSide = createGossipSide(dictator, orders, init.applications ?? [])
  const streamSide = createStreamSide(dictator, orders, init.streams)
  const typed = createTypedAttack(dictator, {
    random,
    gossip: gossipSide.gossip,
    streams: streamSide.streams,
    onStart(handler) {
      checkFunction('the handler of onStart', handler, '() => attack.send({ from, message })')
      ;(startHandlers ?? queue).push(() => runHandler(handler, undefined))
    },
  })

  const session: AttackSession<M> = {
    name,
    attack: typed.attack,
    start() {
      for (const handler of startHandlers ?? []) queue.push(handler)
      startHandlers = undefined
    },
    detach(node) {
      connections.detach(node)
      streamSide.forget(node)
    },
    async attach(node, endpoint) {
      if (stopped) return
      streamSide.forget(node)
      await connections.attach(node, endpoint)
      orders.restore(node)
      await orders.settled()
    },
    setPaused: (node, paused) => connections.setPaused(node, paused),
    stop() {
      stopped = true
      queue.stop()
      clock.stop()
      return connections.close()
    },
  }

  try {
    await Promise.all([...endpoints].map(([node, endpoint]) => connections.attach(node, endpoint)))
    try {
      await refuseGenerator('the attacker', setUp(attacker, typed.attack))
    } catch (cause) {
      throw blame(cause)
    }
    await orders.settled()
  } catch (error) {
    await session.stop()
    throw error
  }
  queue.open()
  return session
}
