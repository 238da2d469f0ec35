import { decodeValue, defineMessages, defineProtocol, encodeValue, z } from 'turncoat'
import type { Conduit, EngineContext, MessageOf, OfType } from 'turncoat'

export type PaxosBug =
  | 'promise-not-stored'
  | 'acceptance-not-stored'
  | 'first-value-wins'
  | 'stale-promise'
  | 'accept-is-no-promise'

export interface PaxosOptions {
  readonly bug: PaxosBug | 'none'
  /** Leaves ballots to a script, which calls `lead` where a timer could have fired. */
  readonly scripted: boolean
}

const RETRY_MS = 300

const ballot = z.int()
const proposal = z.object({ ballot, value: z.string() })
type Proposal = z.infer<typeof proposal>

export const paxosMessages = defineMessages({
  prepare: { code: 1, schema: z.object({ ballot }) },
  promise: { code: 2, schema: z.object({ ballot, accepted: proposal.nullable() }) },
  accept: { code: 3, schema: proposal },
  accepted: { code: 4, schema: z.object({ ballot }) },
  chosen: { code: 5, schema: z.object({ value: z.string() }) },
})
type Message = MessageOf<typeof paxosMessages>

interface Stored {
  /** The last ballot that this node has led. */
  tried: number
  promised: number
  accepted: Proposal | null
  chosen: string | null
}

interface Attempt {
  readonly ballot: number
  readonly promises: Map<string, Proposal | null>
  readonly votes: Set<string>
  value?: string
}

/** Single-decree Paxos. Every node proposes its own name, accepts, and learns. */
class Priest {
  readonly #context: EngineContext<Message>
  readonly #bug: PaxosOptions['bug']
  readonly #conduit: Conduit<Message>
  readonly #names: readonly string[]
  readonly #state: Stored
  #attempt: Attempt | undefined

  constructor(context: EngineContext<Message>, { bug, scripted }: PaxosOptions) {
    const { members, network, storage } = context
    const saved = storage.store.get('state')
    this.#context = context
    this.#bug = bug
    this.#names = members.names()
    this.#state = saved
      ? (decodeValue(saved) as Stored)
      : { tried: 0, promised: 0, accepted: null, chosen: null }
    if (bug === 'promise-not-stored') this.#state.promised = 0
    if (bug === 'acceptance-not-stored') this.#state.accepted = null
    this.#conduit = network.register('paxos', (message, { origin }) =>
      this.#receive(message, origin as string),
    )
    if (this.#state.chosen !== null) this.#announce(this.#state.chosen)
    else if (!scripted) this.#leadAfter(0)
  }

  status() {
    const { promised, accepted, chosen } = this.#state
    return { promised, accepted, chosen }
  }

  async lead(): Promise<void> {
    const state = this.#state
    if (state.chosen !== null) return
    const { length } = this.#names
    const round = Math.floor(Math.max(state.tried, state.promised) / length) + 1
    const ballot = (state.tried = round * length + this.#names.indexOf(this.#context.self.name))
    this.#attempt = { ballot, promises: new Map(), votes: new Set() }
    await this.#save()
    this.#broadcast({ type: 'prepare', ballot })
  }

  #leadAfter(leastMs: number): void {
    const { clock, random } = this.#context
    clock.after(leastMs + random.float() * RETRY_MS, () => {
      if (this.#state.chosen !== null) return
      this.#leadAfter(RETRY_MS)
      return this.lead()
    })
  }

  async #receive(message: Message, from: string): Promise<void> {
    const { chosen } = this.#state
    if (chosen !== null) {
      if (message.type === 'prepare' || message.type === 'accept') {
        this.#send({ type: 'chosen', value: chosen }, from)
      }
    } else if (message.type === 'prepare') await this.#onPrepare(message, from)
    else if (message.type === 'promise') this.#onPromise(message, from)
    else if (message.type === 'accept') await this.#onAccept(message, from)
    else if (message.type === 'accepted') await this.#onAccepted(message, from)
    else await this.#learn(message.value)
  }

  async #onPrepare({ ballot }: OfType<Message, 'prepare'>, from: string): Promise<void> {
    const { promised, accepted } = this.#state
    if (ballot <= promised) return
    this.#state.promised = ballot
    await this.#save()
    this.#send({ type: 'promise', ballot, accepted }, from)
  }

  #onPromise({ ballot, accepted }: OfType<Message, 'promise'>, from: string): void {
    const attempt = this.#attempt
    if (!attempt || attempt.value !== undefined) return
    if (ballot !== attempt.ballot && this.#bug !== 'stale-promise') return
    if (!this.#isMajority(attempt.promises.set(from, accepted))) return
    const earlier = [...attempt.promises.values()].filter((each) => each !== null)
    if (this.#bug !== 'first-value-wins') earlier.sort((a, b) => b.ballot - a.ballot)
    attempt.value = earlier[0]?.value ?? this.#context.self.name
    this.#broadcast({ type: 'accept', ballot: attempt.ballot, value: attempt.value })
  }

  async #onAccept({ ballot, value }: OfType<Message, 'accept'>, from: string): Promise<void> {
    const state = this.#state
    if (ballot < state.promised) return
    if (this.#bug !== 'accept-is-no-promise') state.promised = ballot
    state.accepted = { ballot, value }
    await this.#save()
    this.#send({ type: 'accepted', ballot }, from)
  }

  async #onAccepted({ ballot }: OfType<Message, 'accepted'>, from: string): Promise<void> {
    const attempt = this.#attempt
    if (attempt?.value === undefined || ballot !== attempt.ballot) return
    if (!this.#isMajority(attempt.votes.add(from))) return
    await this.#learn(attempt.value)
    this.#broadcast({ type: 'chosen', value: attempt.value })
  }

  async #learn(value: string): Promise<void> {
    this.#state.chosen = value
    this.#announce(value)
    await this.#save()
  }

  #announce(value: string): void {
    this.#context.observe('chosen', { key: 0, value })
  }

  #isMajority({ size }: { size: number }): boolean {
    return 2 * size > this.#names.length
  }

  #save(): Promise<void> {
    const { storage } = this.#context
    storage.store.put('state', encodeValue(this.#state))
    return storage.sync()
  }

  #broadcast(message: Message): void {
    for (const name of this.#names) this.#send(message, name)
  }

  #send(message: Message, to: string): void {
    if (to === this.#context.self.name) void this.#receive(message, to)
    else void this.#conduit.unicast(message, to)
  }
}

export function paxos(options: PaxosOptions) {
  return defineProtocol({
    name: 'paxos',
    messages: paxosMessages,
    channels: { paxos: {} },
    roles: { priest: (context) => new Priest(context, options) },
  })
}
