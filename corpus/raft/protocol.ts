import { defineMessages, defineProtocol, z } from 'turncoat'
import type { Conduit, EngineContext, MessageOf, OfType, Timer } from 'turncoat'

export type RaftBug =
  | 'vote-not-stored'
  | 'stale-vote'
  | 'longest-log-wins'
  | 'old-term-commit'
  | 'answer-before-sync'
  | 'stale-append-truncates'

export interface RaftOptions {
  readonly bug: RaftBug | 'none'
  /** Leaves elections to a script, which calls `campaign` where a timer could have fired. */
  readonly scripted: boolean
}

export const COMMANDS = 3
const HEARTBEAT_MS = 200
const ELECTION_MS = 500

const term = z.int()
const entry = z.object({ term, command: z.string() })
type Entry = z.infer<typeof entry>

export const raftMessages = defineMessages({
  ask: { code: 1, schema: z.object({ term, lastIndex: z.int(), lastTerm: term }) },
  vote: { code: 2, schema: z.object({ term, granted: z.boolean() }) },
  append: {
    code: 3,
    schema: z.object({
      term,
      prevIndex: z.int(),
      prevTerm: term,
      entries: z.array(entry),
      commit: z.int(),
    }),
  },
  ack: { code: 4, schema: z.object({ term, ok: z.boolean(), match: z.int() }) },
})
type Message = MessageOf<typeof raftMessages>

interface Stored {
  term: number
  votedFor: string | null
  log: Entry[]
}

/** A Raft server. A leader makes up its own commands, and sends one entry at a time. */
class Server {
  readonly #context: EngineContext<Message>
  readonly #options: RaftOptions
  readonly #conduit: Conduit<Message>
  readonly #peers: string[]
  readonly #state: Stored
  #role: 'follower' | 'candidate' | 'leader' = 'follower'
  #votes = new Set<string>()
  #progress = new Map<string, { next: number; match: number }>()
  #commit = 0
  #timer: Timer | undefined

  constructor(context: EngineContext<Message>, options: RaftOptions) {
    const { self, members, network, storage, clock } = context
    const saved = storage.store.get('state')
    this.#context = context
    this.#options = options
    this.#peers = members.names().filter((name) => name !== self.name)
    this.#state = saved
      ? JSON.parse(Buffer.from(saved).toString())
      : { term: 0, votedFor: null, log: [] }
    if (options.bug === 'vote-not-stored') this.#state.votedFor = null
    this.#conduit = network.register('raft', (message, { origin }) =>
      this.#receive(message, origin as string),
    )
    clock.every(HEARTBEAT_MS, () => this.#peers.forEach((peer) => this.#replicate(peer)))
    this.#resetTimer()
  }

  status() {
    const { term, log } = this.#state
    return { role: this.#role, term, length: log.length, commit: this.#commit }
  }

  async campaign(): Promise<void> {
    const state = this.#state
    this.#resetTimer()
    if (this.#role === 'leader') return
    this.#role = 'candidate'
    state.votedFor = this.#context.self.name
    this.#votes = new Set([state.votedFor])
    const lastIndex = state.log.length
    const ask = {
      type: 'ask',
      term: ++state.term,
      lastIndex,
      lastTerm: this.#termAt(lastIndex),
    } as const
    await this.#save()
    await this.#conduit.publish(ask)
  }

  #resetTimer(): void {
    const { clock, random } = this.#context
    this.#timer?.cancel()
    if (this.#options.scripted) return
    this.#timer = clock.after(ELECTION_MS + random.int(ELECTION_MS), () => this.campaign())
  }

  #termAt(index: number): number {
    return this.#state.log[index - 1]?.term ?? 0
  }

  #isMajority(count: number): boolean {
    return 2 * count > this.#peers.length + 1
  }

  #save(): Promise<void> {
    const { storage } = this.#context
    storage.store.put('state', Buffer.from(JSON.stringify(this.#state)))
    return storage.sync()
  }

  async #receive(message: Message, from: string): Promise<void> {
    const state = this.#state
    if (message.term > state.term) {
      Object.assign(state, { term: message.term, votedFor: null })
      this.#role = 'follower'
      await this.#save()
    }
    if (message.type === 'ask') await this.#onAsk(message, from)
    else if (message.type === 'vote') await this.#onVote(message, from)
    else if (message.type === 'append') await this.#onAppend(message, from)
    else await this.#onAck(message, from)
  }

  async #onAsk({ term, lastIndex, lastTerm }: OfType<Message, 'ask'>, from: string): Promise<void> {
    const state = this.#state
    const byTerm =
      this.#options.bug === 'longest-log-wins' ? 0 : lastTerm - this.#termAt(state.log.length)
    const upToDate = (byTerm || lastIndex - state.log.length) >= 0
    const granted = term === state.term && upToDate && (state.votedFor ?? from) === from
    const vote = { type: 'vote', term: state.term, granted } as const
    if (granted) {
      state.votedFor = from
      this.#resetTimer()
      await this.#save()
    }
    await this.#conduit.unicast(vote, from)
  }

  async #onVote({ term, granted }: OfType<Message, 'vote'>, from: string): Promise<void> {
    const state = this.#state
    const current = term === state.term || this.#options.bug === 'stale-vote'
    if (this.#role !== 'candidate' || !granted || !current) return
    if (!this.#isMajority(this.#votes.add(from).size)) return
    this.#role = 'leader'
    this.#context.observe('leader', { key: state.term, value: this.#context.self.name })
    this.#progress = new Map(
      this.#peers.map((peer) => [peer, { next: state.log.length + 1, match: 0 }]),
    )
    await this.#addCommand()
  }

  async #addCommand(): Promise<void> {
    const { term, log } = this.#state
    log.push({ term, command: `${this.#context.self.name}/${term}/${log.length + 1}` })
    await this.#save()
    for (const peer of this.#peers) this.#replicate(peer)
  }

  #replicate(peer: string): void {
    const { term, log } = this.#state
    const prevIndex = (this.#progress.get(peer)?.next ?? 1) - 1
    if (this.#role !== 'leader') return
    const entries = log.slice(prevIndex, prevIndex + 1)
    const prevTerm = this.#termAt(prevIndex)
    void this.#conduit.unicast(
      { type: 'append', term, prevIndex, prevTerm, entries, commit: this.#commit },
      peer,
    )
  }

  async #onAppend(append: OfType<Message, 'append'>, from: string): Promise<void> {
    const { bug } = this.#options
    const { term, log } = this.#state
    const { prevIndex, prevTerm, entries, commit } = append
    const refusal = { type: 'ack', term, ok: false, match: Math.max(0, prevIndex - 1) } as const
    if (append.term < term) return this.#conduit.unicast(refusal, from)
    this.#role = 'follower'
    this.#resetTimer()
    if (prevIndex > log.length || this.#termAt(prevIndex) !== prevTerm)
      return this.#conduit.unicast(refusal, from)
    const conflicts = entries.some((each, at) => log[prevIndex + at]?.term !== each.term)
    if (
      conflicts ||
      (bug === 'stale-append-truncates' && log.length > prevIndex + entries.length)
    ) {
      log.splice(prevIndex, Infinity, ...entries)
      const saving = this.#save()
      if (bug !== 'answer-before-sync') await saving
    }
    const match = prevIndex + entries.length
    this.#commitUpTo(Math.min(commit, match))
    await this.#conduit.unicast({ type: 'ack', term, ok: true, match }, from)
  }

  async #onAck({ term, ok, match }: OfType<Message, 'ack'>, from: string): Promise<void> {
    const { log } = this.#state
    const progress = this.#progress.get(from)
    if (this.#role !== 'leader' || term !== this.#state.term || !progress) return
    const before = progress.next
    if (ok) progress.match = Math.max(progress.match, match)
    progress.next = Math.max(progress.match, ok ? 0 : Math.min(match, before - 1)) + 1
    const holders = [...this.#progress.values()].filter((each) => each.match >= match).length + 1
    const ownTerm = this.#termAt(match) === term || this.#options.bug === 'old-term-commit'
    if (ok && ownTerm && this.#isMajority(holders)) this.#commitUpTo(match)
    if (this.#commit === log.length && log.length < COMMANDS) await this.#addCommand()
    else if (progress.next !== before && progress.next <= log.length) this.#replicate(from)
  }

  #commitUpTo(index: number): void {
    for (const { command } of this.#state.log.slice(this.#commit, index)) {
      this.#context.observe('commit', { key: ++this.#commit, value: command })
    }
  }
}

/** Raft's elections and log, as in figure 2 of Ongaro and Ousterhout's paper. */
export const raft = (options: RaftOptions) =>
  defineProtocol({
    name: 'raft',
    messages: raftMessages,
    channels: { raft: {} },
    roles: { server: (context) => new Server(context, options) },
  })
