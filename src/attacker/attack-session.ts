import { errorText } from '../base/errors.js'
import type { Message } from '../codec/codec.js'
import type { EventSink } from '../codec/event.js'
import { ScopedClock, type Clock } from '../engine/clock.js'
import type { Members } from '../engine/members.js'
import type { Wire } from '../engine/protocol.js'
import type { Random } from '../engine/random.js'
import type { Attack, Attacker } from './attack.js'
import { Dictator } from './dictator.js'
import { AttackerError, DictationRefusedError } from './errors.js'
import { createGossipSide } from './gossip/gossip-attack.js'
import type { AttackerEndpoint } from './link/connection.js'
import { NodeLinks } from './link/node-links.js'
import { setUpOrchestrator } from './orchestrator.js'
import { Turns } from './turns.js'
import { createTypedAttack } from './typed-attack.js'

/** What an attack needs. `createNodeInit` supplies all but `attacker` and `endpoints`. */
export interface AttackInit<M extends Message> {
  readonly attacker: Attacker<M>
  readonly protocol: Wire<M>
  readonly members: Members
  /** For each corrupt node, by name, where to find it. */
  readonly endpoints: ReadonlyMap<string, AttackerEndpoint>
  readonly clock: Clock
  readonly random: Random
  readonly emit: EventSink
  /** Told when the attacker throws, a node refuses a dictation, or a link is lost unasked. */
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

/** Resolves once every node has confirmed the registration and the attacker is set up. */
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
    { now: () => init.clock.now(), schedule: (delayMs, run) => init.clock.after(delayMs, run) },
    onThrow,
  )
  const turns = new Turns(clock, onThrow)
  const links = new NodeLinks({
    nodes: corrupt,
    emit,
    onError,
    observe: (node, observation, done) =>
      turns.push(() => {
        done()
        return typed.handle(node, observation)
      }),
  })
  const dictator = new Dictator({ name, protocol, members, clock, links, emit, onError })
  const gossipSide = createGossipSide(dictator, corrupt)
  const typed = createTypedAttack(dictator, gossipSide, {
    corrupt,
    random,
    onStart: (handler) => void (startHandlers ?? turns).push(handler),
  })

  const session: AttackSession<M> = {
    name,
    attack: typed.attack,
    start() {
      for (const handler of startHandlers ?? []) turns.push(handler)
      startHandlers = undefined
    },
    detach: (node) => links.detach(node),
    async attach(node, endpoint) {
      if (stopped) return
      await links.attach(node, endpoint)
      gossipSide.restore(node)
      await gossipSide.settled()
    },
    setPaused: (node, paused) => links.setPaused(node, paused),
    stop() {
      stopped = true
      turns.stop()
      clock.stop()
      return links.close()
    },
  }

  try {
    await Promise.all([...endpoints].map(([node, endpoint]) => links.attach(node, endpoint)))
    try {
      await setUp(attacker, typed.attack)
    } catch (cause) {
      throw blame(cause)
    }
    await gossipSide.settled()
  } catch (error) {
    await session.stop()
    throw error
  }
  turns.open()
  return session
}
