import { decodeValue, encodeValue } from '../../index.js'
import type { Conduit, Engine, EngineContext } from '../../index.js'
import { Chain, digestOf, GENESIS_CERTIFICATE } from './chain.js'
import { Fetcher } from './fetcher.js'
import type { Certificate, HotStuffMessage, Proposal, Vote } from './messages.js'
import { Pacemaker } from './pacemaker.js'
import type { SafetyRules } from './safety.js'

type Saved = [votedRound: number, lockedRound: number, highest: Certificate]

const STATE_KEY = 'state'
const PAYLOAD_BYTES = 8

/** One replica of chained HotStuff. It observes `commit` with a block's height and digest. */
export class Replica implements Engine {
  readonly #context: EngineContext<HotStuffMessage>
  readonly #rules: SafetyRules
  readonly #leaderOf: (round: number) => string
  readonly #conduit: Conduit<HotStuffMessage>
  readonly #chain: Chain
  readonly #fetcher: Fetcher
  readonly #pacemaker: Pacemaker
  /** Each replica's latest vote. */
  readonly #votes = new Map<string, Vote>()
  /** Each leader's latest proposal, if it came before its round did. */
  readonly #early = new Map<string, Proposal>()
  /** The certificate of the highest round. Its block and all below it are held. */
  #highest = GENESIS_CERTIFICATE

  constructor(
    context: EngineContext<HotStuffMessage>,
    rules: SafetyRules,
    leaderOf: (round: number) => string,
  ) {
    this.#context = context
    this.#rules = rules
    this.#leaderOf = leaderOf
    this.#conduit = context.network.register('consensus', (message, { origin }) =>
      origin === null ? undefined : this.#onMessage(message, origin),
    )
    this.#chain = new Chain(context.storage.store)
    this.#fetcher = new Fetcher(this.#chain, this.#conduit)
    this.#pacemaker = new Pacemaker({
      self: context.self.name,
      clock: context.clock,
      rules,
      onRound: (round) => this.#onRound(round),
      sendTimeout: (round) =>
        this.#conduit.publish({ type: 'timeout', round, highest: this.#highest }),
    })
  }

  /** Picks up where the last life left off, if there was one. */
  async start(): Promise<this> {
    const rules = this.#rules
    const saved = this.#context.storage.store.get(STATE_KEY)
    if (saved) [rules.votedRound, rules.lockedRound, this.#highest] = decodeValue(saved) as Saved
    this.#commitUnder(this.#highest)
    await this.#pacemaker.enter(Math.max(this.#highest.round + 1, rules.votedRound))
    return this
  }

  status(): unknown {
    const { votedRound, lockedRound } = this.#rules
    const { round } = this.#pacemaker
    const { height } = this.#chain
    return { round, votedRound, lockedRound, certifiedRound: this.#highest.round, height }
  }

  #onMessage(message: HotStuffMessage, from: string): Promise<void> | undefined {
    switch (message.type) {
      case 'proposal':
        if (from !== this.#leaderOf(message.round)) return undefined
        return this.#learn(message.justify, from, message, () => this.#onProposal(message, from))
      case 'timeout':
        return this.#learn(message.highest, from, message, () =>
          this.#pacemaker.onTimeout(from, message.round),
        )
      case 'vote':
        if (message.signer !== from || message.round < this.#pacemaker.round) return undefined
        return this.#context.verify(message) ? this.#onVote(message) : undefined
      case 'fetch':
        return this.#fetcher.onFetch(from, message.round, message.block)
      case 'blocks':
        return this.#fetcher.onBlocks(message.blocks)
    }
  }

  /** Checks the certificate that a message carries, gets its blocks, adopts it, and goes on. */
  #learn(
    certificate: Certificate,
    source: string,
    { type, round }: HotStuffMessage,
    next: () => Promise<void>,
  ): Promise<void> | undefined {
    if (!this.#isValid(certificate)) return undefined
    const resume = (): Promise<void> => this.#adopt(certificate).then(next)
    const { block } = certificate
    return this.#fetcher.need(`${type} from ${source}`, { block, source, round, resume })
  }

  #isValid({ round, block, votes }: Certificate): boolean {
    const isKnown = (known: Certificate): boolean => known.round === round && known.block === block
    if (isKnown(this.#highest) || isKnown(GENESIS_CERTIFICATE)) return true
    const signers = new Set(votes.map(({ signer }) => signer))
    return (
      signers.size === votes.length &&
      signers.size >= this.#rules.quorum &&
      votes.every((vote) => this.#context.verify({ type: 'vote', round, block, ...vote }))
    )
  }

  async #adopt(certificate: Certificate): Promise<void> {
    this.#commitUnder(certificate)
    if (certificate.round <= this.#highest.round) return
    this.#highest = certificate
    await this.#pacemaker.enter(certificate.round + 1)
  }

  #commitUnder({ block }: Certificate): void {
    const committed = this.#rules.committedBy(this.#chain.ancestry(block, 3))
    if (committed === undefined) return
    for (const { height, digest } of this.#chain.commit(committed)) {
      this.#context.observe('commit', { key: height, value: digest })
    }
  }

  async #onRound(round: number): Promise<void> {
    const { self, random } = this.#context
    const leader = this.#leaderOf(round)
    if (leader !== self.name) {
      const early = this.#early.get(leader)
      if (early?.round === round) await this.#onProposal(early, leader)
      return
    }
    // Random bytes stand for a batch of transactions. They also make twins propose differently.
    const payload = random.bytes(PAYLOAD_BYTES)
    const proposal: Proposal = { type: 'proposal', round, payload, justify: this.#highest }
    // Its own vote comes first, so that a leader which restarts cannot propose twice in a round.
    const vote = await this.#vote(proposal)
    if (!vote) return
    await this.#conduit.publish(proposal)
    await this.#send(vote)
  }

  async #onProposal(proposal: Proposal, leader: string): Promise<void> {
    const { round } = this.#pacemaker
    if (proposal.round > round) this.#early.set(leader, proposal)
    const vote = proposal.round === round ? await this.#vote(proposal) : undefined
    if (vote) await this.#send(vote)
  }

  /** Resolves with a vote, if the rules allow one, once the replica can no longer forget it. */
  async #vote({ round, payload, justify }: Proposal): Promise<Vote | undefined> {
    const { storage, sign } = this.#context
    const rules = this.#rules
    const [parent, grandparent] = this.#chain.ancestry(justify.block, 2)
    if (!parent || parent.round >= round || !rules.mayVote(round, parent)) return undefined
    const block = { round, parent: justify.block, payload }
    const digest = digestOf(block)
    this.#chain.add(digest, block)
    rules.noteVote(round, grandparent)
    const saved: Saved = [rules.votedRound, rules.lockedRound, this.#highest]
    storage.store.put(STATE_KEY, encodeValue(saved))
    await storage.sync()
    return sign({ type: 'vote', round, block: digest })
  }

  #send(vote: Vote): Promise<void> {
    const collector = this.#leaderOf(vote.round + 1)
    return collector === vote.signer ? this.#onVote(vote) : this.#conduit.unicast(vote, collector)
  }

  async #onVote(vote: Vote): Promise<void> {
    const { round, block, signer: source } = vote
    this.#votes.set(source, vote)
    const votes = [...this.#votes.values()]
      .filter((other) => other.round === round && other.block === block)
      .map(({ signer, signature }) => ({ signer, signature }))
    if (votes.length < this.#rules.quorum) return
    const resume = (): Promise<void> => this.#adopt({ round, block, votes })
    await this.#fetcher.need('votes', { block, source, round, resume })
  }
}
