import type { ClientRequest, Conduit, Engine, EngineContext } from '../../index.js'
import { ApplicationState } from '../recorder/application-state.js'
import { CatchUp } from './catch-up.js'
import { Checkpoints } from './checkpoints.js'
import { Group } from './group.js'
import { Journal } from './journal.js'
import type { PbftMessage } from './messages.js'
import type { Settings } from './options.js'
import type { Ordering } from './ordering.js'
import type { Parts } from './parts.js'
import { Proofs } from './proofs.js'
import { Proposer } from './proposer.js'
import { RequestPool } from './request-pool.js'
import { Views } from './views.js'

/** What a replica observes as `commit`, for each sequence number that it executes. */
export interface PbftCommit {
  readonly key: number
  /** The digest of `requests`. */
  readonly value: string
  readonly requests: readonly ClientRequest[]
}

/** What a replica observes as `recovered`: how far its storage took it after a restart. */
export interface PbftRecovery {
  readonly view: number
  readonly accepted: number
  readonly prepared: number
  readonly executed: number
}

/** One replica. It hands each message to the part that deals with it, and executes what is decided. */
export class Replica implements Engine, Parts {
  readonly self: string
  readonly group: Group
  readonly proofs: Proofs
  readonly journal: Journal
  readonly state: ApplicationState
  readonly pool: RequestPool
  readonly ordering: Ordering
  readonly proposer: Proposer = new Proposer(this)
  readonly checkpoints: Checkpoints = new Checkpoints(this)
  readonly views: Views = new Views(this)
  readonly #catchUp = new CatchUp(this)
  readonly #conduit: Conduit<PbftMessage>

  constructor(
    readonly context: EngineContext<PbftMessage>,
    readonly settings: Settings,
    OrderingClass: typeof Ordering,
  ) {
    this.self = context.self.name
    this.group = new Group(context.members.names('replica'), settings.primaryOf)
    this.proofs = new Proofs(this.group, settings, context.verify)
    const restarted = context.storage.store.keys().length > 0
    this.journal = new Journal(context.storage, this.self)
    this.state = new ApplicationState(settings)
    this.pool = new RequestPool(this.state)
    this.ordering = new OrderingClass(this)
    this.#conduit = context.network.register('pbft', (message, { origin }) => {
      if (origin !== null && this.group.has(origin)) this.#receive(message, origin)
    })
    if (restarted) this.#recover()
  }

  propose(request: ClientRequest): void {
    if (!this.settings.isAuthentic(request)) return
    this.pool.add(request)
    this.proposer.wake()
  }

  tick(): void {
    this.views.tick(this.#catchUp.tick())
  }

  status(): unknown {
    const { views, state, checkpoints, pool } = this
    return {
      view: views.view,
      active: views.active,
      executed: state.sequence,
      stable: checkpoints.stable.sequence,
      pending: pool.size,
      refused: pool.refused,
      hash: state.hash,
    }
  }

  /** Sends to every replica. Its own vote too counts only once no crash can make it forget it. */
  broadcast(message: PbftMessage): void {
    this.#whenDurable(() => {
      if (this.group.names.length > 1) void this.#conduit.publish(message)
      this.#receive(message, this.self)
    })
  }

  /** Like `broadcast`, for a message that may be larger than a gossip frame. */
  sendToEach(message: PbftMessage): void {
    for (const name of this.group.names) this.send(message, name)
  }

  send(message: PbftMessage, target: string): void {
    this.#whenDurable(() => {
      if (target === this.self) this.#receive(message, target)
      else void this.#conduit.unicast(message, target)
    })
  }

  /** Executes the decided batches that are next in line. */
  execute(): void {
    const { context, settings, state, ordering } = this
    for (let batch = ordering.next(); batch; batch = ordering.next()) {
      const { requests, digest, changes } = state.apply(batch.requests)
      const commit: PbftCommit = { key: state.sequence, value: digest, requests }
      context.observe('commit', commit)
      for (const change of changes) {
        context.observe('reconfigure', { sequence: state.sequence, ...change })
        if ('removeClient' in change) this.proposer.forget(change.removeClient)
      }
      this.#onProgress(new Set(requests.map(({ client }) => client)))
      if (state.sequence % settings.checkpointInterval === 0) this.checkpoints.take()
    }
  }

  /** Replaces the application's state by a snapshot. */
  restore(snapshot: Uint8Array): void {
    this.state.restore(snapshot)
    for (const client of this.state.counts.keys()) this.proposer.forget(client)
    this.#onProgress(this.state.counts.keys())
  }

  #onProgress(clients: Iterable<string>): void {
    for (const client of clients) {
      this.pool.settle(client)
      this.context.acknowledge(client, this.state.next(client))
    }
    this.#catchUp.onProgress()
    this.proposer.wake()
  }

  // Nothing leaves before the writes behind it are synced, or a restart could contradict it.
  #whenDurable(action: () => void): void {
    void this.context.storage.sync().then(action)
  }

  #recover(): void {
    const { context, journal, checkpoints, views, ordering, state } = this
    checkpoints.recover()
    views.recover()
    ordering.recover(journal.replay(checkpoints.stable.sequence))
    this.execute()
    const recovery: PbftRecovery = {
      view: views.view,
      accepted: ordering.highest((slot) => slot.accepted),
      prepared: ordering.highest((slot) => slot.certificate ?? slot.decided),
      executed: state.sequence,
    }
    context.observe('recovered', recovery)
    views.resume()
    this.#catchUp.ask()
  }

  #receive(message: PbftMessage, sender: string): void {
    switch (message.type) {
      case 'pre-prepare':
        this.ordering.onPrePrepare(message, sender)
        break
      case 'prepare':
      case 'commit':
        this.ordering.onVote(message, sender)
        break
      case 'decided':
        this.ordering.onDecided(message, sender)
        break
      case 'checkpoint':
        this.checkpoints.onCheckpoint(message)
        break
      case 'snapshot':
        this.checkpoints.onSnapshot(message)
        break
      case 'suspect':
        this.views.onSuspect(message, sender)
        break
      case 'view-change':
        this.views.onViewChange(message)
        break
      case 'new-view':
        this.views.onNewView(message)
        break
      case 'status':
        this.#catchUp.onStatus(message, sender)
        break
      case 'forward':
        for (const request of message.requests) this.propose(request)
    }
  }
}
