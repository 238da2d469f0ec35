import type { Protocol } from '../../engine/protocol.js'
import { messageIn } from '../../scenario/checks/run-info.js'
import type { TraceEvent } from '../../trace/types.js'
import { History, mutationsOf, SMALL_CHANGES, type Mutation } from '../messages/mutations.js'
import { createRoundReader, toRound } from '../messages/rounds.js'
import type { PlannedFault } from '../plans/fault-plan.js'
import type { Subject } from '../subject.js'
import { trial } from './strategy.js'

/** A message that a node was seen to send, and what could be done to it. */
export interface Utterance {
  readonly node: string
  readonly round: number | number[]
  readonly type: string
  /** Whom it went to. Undefined stands for everyone. */
  targets: Set<string> | undefined
  /** The mutations of each of its fields. */
  readonly mutations: readonly (readonly Mutation[])[]
}

/** What a protocol's nodes say, learnt by watching them, so that no fault is aimed at nothing. */
export class Repertoire {
  readonly #subject: Subject
  readonly #protocol: Protocol
  readonly #known = new Map<string, Utterance>()

  constructor(subject: Subject, protocol: Protocol) {
    this.#subject = subject
    this.#protocol = protocol
  }

  /** Runs a trial, and returns what is new in it: that of its first few rounds with any news. */
  async learn(faults: PlannedFault[], rounds: number): Promise<Utterance[]> {
    const protocol = this.#protocol
    const roundOf = createRoundReader(protocol)
    const history = new History()
    const fresh: Utterance[] = []
    const freshRounds = new Set<string>()
    const onEvent = (event: TraceEvent): void => {
      const message = event.kind === 'send' ? messageIn(protocol, event) : undefined
      if (!message) return
      const { node, targets } = event
      const { type } = message
      const round = toRound(roundOf(node, message))
      const before = history.add(node, message)
      const key = `${node} ${String(round)} ${type}`
      const known = this.#known.get(key)
      if (known) {
        known.targets = known.targets && targets && new Set([...known.targets, ...targets])
        return
      }
      if (freshRounds.size < rounds) freshRounds.add(String(round))
      const wanted = freshRounds.has(String(round))
      const mutations = wanted ? mutationsOf(protocol.messages, message, SMALL_CHANGES, before) : []
      const fields = [...new Set(mutations.map(({ path }) => path[0]))]
      const utterance = {
        node,
        round,
        type,
        targets: targets && new Set(targets),
        mutations: fields.map((field) => mutations.filter(({ path }) => path[0] === field)),
      }
      this.#known.set(key, utterance)
      if (wanted) fresh.push(utterance)
    }
    await trial(this.#subject, { strategy: 'byzzfuzz', faults }, { onEvent })
    return fresh
  }
}
