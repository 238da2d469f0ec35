import { ConfigError, TurncoatError, type RunResult, type Testnet } from '../../index.js'
import type { Progress, RecordedNode } from './progress.js'

/** The clients were not drained within the steps allowed. The message names who lags. */
export class StepLimitError extends TurncoatError {}

const NAMED_MAX = 8

/** One simulated run, moved on by hand. Declare it with `await using`, or call `stop`. */
export class Recording implements AsyncDisposable {
  readonly #progress: Progress

  /** @internal */
  constructor(
    /** For faults in the middle of a run, such as `kill` and `partition`. */
    readonly testnet: Testnet,
    progress: Progress,
  ) {
    this.#progress = progress
  }

  get nodes(): ReadonlyMap<string, RecordedNode> {
    return this.#progress.nodes
  }

  /** Runs the next events, such as a delivery, a timer or a disk write. Resolves with how many. */
  step(count = 1): Promise<number> {
    return this.testnet.step(count)
  }

  /** Steps until every node has finished every client's requests. Resolves with the steps taken. */
  async drainClients(stepLimit: number): Promise<number> {
    if (!Number.isSafeInteger(stepLimit) || stepLimit < 0) {
      throw new ConfigError(`drainClients takes a whole number of steps, not ${stepLimit}`)
    }
    let steps = 0
    while (!this.#progress.lagging().next().done) {
      if (steps === stepLimit) throw this.#undrained(`within ${stepLimit} steps`)
      if ((await this.step()) === 0) throw this.#undrained('and nothing is left to happen')
      steps++
    }
    return steps
  }

  /** Each node's state, and the events that come next. */
  status(): Promise<string[]> {
    return this.testnet.status()
  }

  /** Ends the run, and judges it by the recorder's checks and by whether its faults fired. */
  stop(): Promise<RunResult> {
    return this.testnet.stop()
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop()
  }

  #undrained(why: string): StepLimitError {
    const lagging = [...this.#progress.lagging()]
    const more = lagging.length > NAMED_MAX ? ` and ${lagging.length - NAMED_MAX} more` : ''
    const named = lagging.slice(0, NAMED_MAX).join(', ')
    return new StepLimitError(`the clients were not drained ${why}: ${named}${more}`)
  }
}
