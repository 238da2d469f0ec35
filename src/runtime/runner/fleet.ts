import type { AttackSession } from '../../attacker/attack-session.js'
import { asError, ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { Driver, NodeCommand, NodeHandle, Runner } from '../driver.js'

type State = 'running' | 'paused' | 'dead'

interface Entry {
  readonly instance: Instance
  readonly handle: NodeHandle
  state: State
  /** Whether it has booted again and is connecting. It takes only standing commands then. */
  rejoining?: boolean
  /** Rises whenever the node is killed or paused, which excuses commands that were under way. */
  epoch: number
  /** The last of its verbs. They run one after another. */
  verbs: Promise<void>
  /** Releases whoever waits for a command that a paused node cannot answer. */
  readonly waiting: Set<() => void>
}

/** The nodes of a run: which are up, and what each must be told when it comes back. */
export class Fleet {
  attack: AttackSession | undefined
  readonly #runner: Runner
  readonly #entries: Map<string, Entry>
  /** The latest command of each kind that lasts, for all nodes or under one node's name. */
  readonly #standing = new Map<string, { node: string | undefined; command: NodeCommand }>()

  constructor(instances: readonly Instance[], driver: Driver, runner: Runner) {
    this.#runner = runner
    this.#entries = new Map(
      instances.map((instance): [string, Entry] => {
        const handle = driver.node(instance.name)
        const verbs = Promise.resolve()
        return [
          instance.name,
          { instance, handle, state: 'running', epoch: 0, verbs, waiting: new Set() },
        ]
      }),
    )
  }

  stateOf(node: string): State {
    return this.#entry(node).state
  }

  /** Sends a command to a node if it is running. Otherwise it resolves with nothing. */
  send(node: string, command: NodeCommand): Promise<unknown> {
    const entry = this.#entry(node)
    return entry.state === 'running' ? this.#command(entry, command) : Promise.resolve()
  }

  async broadcast(command: NodeCommand): Promise<void> {
    await Promise.all([...this.#entries.keys()].map((node) => this.send(node, command)))
  }

  /** Sends a command to one node or to all, and again to any that restarts or resumes. */
  async set(key: string, node: string | undefined, command: NodeCommand): Promise<void> {
    this.#standing.set(key, { node, command })
    const entries = node === undefined ? [...this.#entries.values()] : [this.#entry(node)]
    const up = entries.filter(({ state, rejoining }) => state === 'running' || rejoining)
    await Promise.all(up.map((entry) => this.#command(entry, command)))
  }

  kill(node: string): Promise<void> {
    return this.#verb(node, ['running', 'paused'], async (entry) => {
      this.#leave(entry, 'dead')
      if (entry.instance.corrupt) this.attack?.detach(node)
      await entry.handle.kill()
      this.#runner.record(node, { kind: 'crash' })
    })
  }

  restart(node: string): Promise<void> {
    return this.#verb(node, ['dead'], async (entry) => {
      await entry.handle.restart()
      if (entry.handle.rejoin) await this.#rejoin(entry)
      if (entry.instance.corrupt) await this.attack?.attach(node, entry.handle.attackerEndpoint())
      await this.#comeBack(entry)
      await this.send(node, { type: 'start' })
    })
  }

  pause(node: string): Promise<void> {
    return this.#verb(node, ['running'], async (entry) => {
      this.#leave(entry, 'paused')
      if (entry.instance.corrupt) this.attack?.setPaused(node, true)
      await entry.handle.pause()
      this.#runner.record(node, { kind: 'pause' })
    })
  }

  resume(node: string): Promise<void> {
    return this.#verb(node, ['paused'], async (entry) => {
      this.#runner.record(node, { kind: 'resume' })
      await entry.handle.resume()
      if (entry.instance.corrupt) this.attack?.setPaused(node, false)
      await this.#comeBack(entry)
    })
  }

  #command(entry: Entry, command: NodeCommand): Promise<unknown> {
    const { epoch, waiting } = entry
    return new Promise((resolve, reject) => {
      const release = (): void => resolve(undefined)
      waiting.add(release)
      entry.handle
        .command(command)
        .then(resolve, (error: unknown) => {
          if (entry.epoch === epoch) reject(asError(error))
        })
        .finally(() => waiting.delete(release))
    })
  }

  async #rejoin(entry: Entry): Promise<void> {
    const standing = (): NodeCommand[] => this.#standingFor(entry.instance.name)
    entry.rejoining = true
    // Before it has a connection, or it would carry gossip across a partition.
    await Promise.all(standing().map((command) => this.#command(entry, command)))
    await entry.handle.rejoin?.(standing)
  }

  #leave(entry: Entry, state: State): void {
    entry.state = state
    entry.epoch++
    for (const release of entry.waiting) release()
  }

  async #comeBack(entry: Entry): Promise<void> {
    const { name } = entry.instance
    entry.state = 'running'
    entry.rejoining = false
    await Promise.all(this.#standingFor(name).map((command) => this.send(name, command)))
  }

  #standingFor(name: string): NodeCommand[] {
    const own = [...this.#standing.values()].filter(({ node }) => (node ?? name) === name)
    return own.map(({ command }) => command)
  }

  #verb(node: string, from: State[], act: (entry: Entry) => Promise<void>): Promise<void> {
    const entry = this.#entry(node)
    const done = entry.verbs.then(async () => {
      if (from.includes(entry.state) && !this.#runner.signal.aborted) await act(entry)
    })
    entry.verbs = done.catch(() => undefined)
    return done
  }

  #entry(node: string): Entry {
    const entry = this.#entries.get(node)
    if (entry) return entry
    throw new ConfigError(`unknown node "${node}"; ${suggest(node, this.#entries.keys())}`)
  }
}
