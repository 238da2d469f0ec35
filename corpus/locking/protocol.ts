import { deserialize, serialize } from 'node:v8'
import { defineMessages, defineProtocol, signed, z } from 'turncoat'
import type { Conduit, EngineContext, MessageOf, OfType } from 'turncoat'

export type LockingBug =
  | 'vote-counted-twice'
  | 'small-quorum'
  | 'unchecked-certificate'
  | 'lock-ignored'
  | 'lock-not-stored'
  | 'unproved-round'

export const HEIGHTS = 2
const TIMEOUT_MS = 300
const RESEND_MS = 700

const place = { height: z.int(), round: z.int() }
const vote = signed({
  ...place,
  phase: z.enum(['prevote', 'precommit']),
  value: z.string().nullable(),
})

export const lockingMessages = defineMessages({
  proposal: { code: 1, schema: z.object({ ...place, value: z.string(), validRound: z.int() }) },
  vote: { code: 2, schema: vote },
  /** The answer to a message of a height that the sender has decided. */
  decided: {
    code: 3,
    schema: z.object({ height: z.int(), value: z.string(), votes: z.array(vote) }),
  },
})
type Message = MessageOf<typeof lockingMessages>
type Proposal = OfType<Message, 'proposal'>
type Vote = OfType<Message, 'vote'>
type Decided = OfType<Message, 'decided'>

interface Marked {
  readonly round: number
  readonly value: string
}

/** All that a validator has done at its height. */
interface Stored {
  round: number
  step: 'propose' | 'prevote' | 'precommit'
  locked: Marked | null
  valid: Marked | null
  sent: (Proposal | Vote)[]
}

const atStart = (): Stored => ({ round: 0, step: 'propose', locked: null, valid: null, sent: [] })

class Validator {
  readonly #context: EngineContext<Message>
  readonly #bug: LockingBug | 'none'
  readonly #conduit: Conduit<Message>
  readonly #names: string[]
  readonly #faults: number
  readonly #quorum: number
  readonly #decided: Decided[]
  #state: Stored
  #proposals: Proposal[] = []
  #votes: Vote[] = []
  readonly #timers = new Set<string>()

  constructor(context: EngineContext<Message>, bug: LockingBug | 'none') {
    const { members, network, storage, clock } = context
    const saved = storage.store.get('state')
    this.#context = context
    this.#bug = bug
    this.#names = members.names()
    this.#faults = Math.floor((this.#names.length - 1) / 3)
    this.#quorum = 2 * this.#faults + (bug === 'small-quorum' ? 0 : 1)
    this.#decided = storage.log.entries().map(({ record }) => deserialize(record))
    this.#state = saved ? deserialize(saved) : atStart()
    if (bug === 'lock-not-stored') this.#state.locked = this.#state.valid = null
    this.#conduit = network.register('consensus', (message, { origin }) =>
      this.#receive(message, origin as string),
    )
    clock.every(RESEND_MS, () =>
      this.#state.sent.forEach((each) => void this.#conduit.publish(each)),
    )
    for (const decided of this.#decided) this.#announce(decided)
    if (this.#state.step === 'propose') this.#startRound(this.#state.round)
  }

  get #height(): number {
    return this.#decided.length + 1
  }

  status() {
    const { round, step, locked } = this.#state
    return { height: this.#height, round, step, locked: locked?.value ?? null }
  }

  #leaderOf(height: number, round: number): string | undefined {
    return this.#names[(height - 1 + round) % this.#names.length]
  }

  #save(): Promise<void> {
    const { storage } = this.#context
    storage.store.put('state', serialize(this.#state))
    return storage.sync()
  }

  #send(message: Proposal | Vote): void {
    this.#state.sent.push(message)
    void this.#save().then(() => this.#conduit.publish(message))
  }

  #vote(phase: Vote['phase'], value: string | null): void {
    this.#state.step = phase
    this.#send(
      this.#context.sign({
        type: 'vote',
        height: this.#height,
        round: this.#state.round,
        phase,
        value,
      }),
    )
  }

  /** Acts after a timeout, unless the round is over by then. Each timeout is set once a round. */
  #onTimeout(name: string, act: () => void): void {
    const [height, { round }] = [this.#height, this.#state]
    const key = `${height} ${round} ${name}`
    if (this.#timers.has(key)) return
    this.#timers.add(key)
    this.#context.clock.after(TIMEOUT_MS * (1 + round / 2), () => {
      if (this.#height !== height || this.#state.round !== round) return
      act()
      this.#advance()
    })
  }

  #startRound(round: number): void {
    const { self, random } = this.#context
    const [height, state] = [this.#height, this.#state]
    if (height > HEIGHTS) return
    Object.assign(state, { round, step: 'propose' })
    const proposed = state.sent.some((each) => each.type === 'proposal' && each.round === round)
    if (this.#leaderOf(height, round) === self.name && !proposed) {
      const value = state.valid?.value ?? `block-${random.int(1e9)}`
      this.#send({ type: 'proposal', height, round, value, validRound: state.valid?.round ?? -1 })
    }
    this.#onTimeout('propose', () => state.step === 'propose' && this.#vote('prevote', null))
  }

  #receive(message: Message, from: string): void {
    if (message.type === 'decided') return this.#onDecided(message)
    const { height, round } = message
    const decided = this.#decided[height - 1]
    if (decided) return void this.#conduit.unicast(decided, from)
    if (height < this.#height || round < 0) return
    if (message.type === 'proposal') {
      const known = this.#proposals.some((each) => each.height === height && each.round === round)
      if (!known && from === this.#leaderOf(height, round)) this.#proposals.push(message)
    } else {
      const same = ({ signer, phase, ...other }: Vote): boolean =>
        signer === message.signer &&
        phase === message.phase &&
        other.height === height &&
        other.round === round
      const counts = this.#bug === 'vote-counted-twice' || !this.#votes.some(same)
      if (counts && this.#context.verify(message)) this.#votes.push(message)
    }
    this.#advance()
  }

  #onDecided(decided: Decided): void {
    const { height, value, votes } = decided
    if (height !== this.#height) return
    const fits = (each: Decided['votes'][number]): boolean =>
      each.height === height &&
      each.round === votes[0]?.round &&
      each.phase === 'precommit' &&
      (each.value === value || this.#bug === 'unchecked-certificate') &&
      this.#context.verify({ type: 'vote', ...each })
    if (new Set(votes.filter(fits).map(({ signer }) => signer)).size >= this.#quorum)
      this.#decide(decided)
  }

  #announce({ height, value }: Decided): void {
    this.#context.observe('decide', { key: height, value })
  }

  #decide(decided: Decided): void {
    this.#decided.push(decided)
    this.#context.storage.log.append(serialize(decided))
    this.#state = atStart()
    void this.#save()
    this.#announce(decided)
    this.#votes = this.#votes.filter(({ height }) => height >= this.#height)
    this.#startRound(0)
    this.#advance()
  }

  /** The votes of one phase and round at this height: all of them, or those for one value. */
  #tally(phase: Vote['phase'], round: number, value?: string | null): Vote[] {
    const height = this.#height
    return this.#votes.filter(
      (each) =>
        each.phase === phase &&
        each.round === round &&
        each.height === height &&
        (value === undefined || each.value === value),
    )
  }

  #hasQuorum(phase: Vote['phase'], round: number, value?: string | null): boolean {
    return this.#tally(phase, round, value).length >= this.#quorum
  }

  #prevoteOn({ value, validRound, round }: Proposal): void {
    const { locked } = this.#state
    const proved =
      validRound < round &&
      (this.#bug === 'unproved-round' || this.#hasQuorum('prevote', validRound, value))
    if (validRound >= 0 && !proved) return
    const free =
      !locked ||
      locked.value === value ||
      locked.round <= validRound ||
      this.#bug === 'lock-ignored'
    this.#vote('prevote', free ? value : null)
  }

  #advance(): void {
    const [height, state] = [this.#height, this.#state]
    if (height > HEIGHTS) return
    const current = this.#votes.filter((each) => each.height === height)
    for (const { phase, round, value } of current) {
      if (phase !== 'precommit' || value === null || !this.#hasQuorum(phase, round, value)) continue
      const votes = this.#tally(phase, round, value).map(({ signer, signature }) => ({
        height,
        round,
        phase,
        value,
        signer,
        signature,
      }))
      return this.#decide({ type: 'decided', height, value, votes })
    }
    for (const { round } of current.filter((each) => each.round > state.round)) {
      const signers = new Set(
        current.filter((each) => each.round === round).map(({ signer }) => signer),
      )
      if (signers.size > this.#faults && round > state.round) this.#startRound(round)
    }
    const { round } = state
    const proposal = this.#proposals.find((each) => each.height === height && each.round === round)
    if (proposal && state.step === 'propose') this.#prevoteOn(proposal)
    if (proposal && state.step !== 'propose' && this.#hasQuorum('prevote', round, proposal.value)) {
      state.valid = { round, value: proposal.value }
      if (state.step === 'prevote') {
        state.locked = state.valid
        this.#vote('precommit', proposal.value)
      }
    }
    if (state.step === 'prevote' && this.#hasQuorum('prevote', round, null))
      this.#vote('precommit', null)
    if (state.step === 'prevote' && this.#hasQuorum('prevote', round)) {
      this.#onTimeout('prevote', () => state.step === 'prevote' && this.#vote('precommit', null))
    }
    if (this.#hasQuorum('precommit', round))
      this.#onTimeout('precommit', () => this.#startRound(round + 1))
  }
}

/** Consensus with locks, after Buchman, Kwon and Milosevic's Tendermint. */
export const locking = (bug: LockingBug | 'none') =>
  defineProtocol({
    name: 'locking',
    messages: lockingMessages,
    channels: { consensus: { loopback: true } },
    tolerates: (members) => Math.floor((members - 1) / 3),
    roles: { validator: (context) => new Validator(context, bug) },
  })
