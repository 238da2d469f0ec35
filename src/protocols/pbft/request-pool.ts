import type { ClientRequest } from '../../index.js'
import type { ApplicationState } from '../recorder/application-state.js'

// A client proposes again whatever is refused for these bounds.
const CLIENTS_MAX = 10_000
const REQUESTS_PER_CLIENT_MAX = 1000

interface Queue {
  readonly requests: Map<number, ClientRequest>
  /** For how long its next request has been here, and could have been executed. */
  waitedTicks: number
}

/** The requests that a replica knows of and has not executed. */
export class RequestPool {
  /** How many requests did not fit. */
  refused = 0
  readonly #state: ApplicationState
  readonly #queues = new Map<string, Queue>()

  constructor(state: ApplicationState) {
    this.#state = state
  }

  /** The clients that have requests here, and are served. */
  get clients(): string[] {
    return [...this.#queues.keys()].filter((client) => this.#state.serves(client))
  }

  get size(): number {
    return [...this.#queues.values()].reduce((sum, { requests }) => sum + requests.size, 0)
  }

  add(request: ClientRequest): void {
    const { client, number } = request
    const ahead = number - this.#state.next(client)
    if (ahead < 0) return
    const queue = this.#queues.get(client)
    if (ahead >= REQUESTS_PER_CLIENT_MAX || (!queue && this.#queues.size >= CLIENTS_MAX)) {
      this.refused++
    } else if (queue) queue.requests.set(number, request)
    else this.#queues.set(client, { requests: new Map([[number, request]]), waitedTicks: 0 })
  }

  get(client: string, number: number): ClientRequest | undefined {
    return this.#queues.get(client)?.requests.get(number)
  }

  /** Lets go of what has been executed of a client's requests. */
  settle(client: string): void {
    const queue = this.#queues.get(client)
    if (!queue) return
    const next = this.#state.next(client)
    for (const number of queue.requests.keys()) if (number < next) queue.requests.delete(number)
    queue.waitedTicks = 0
    if (queue.requests.size === 0) this.#queues.delete(client)
  }

  /** Ages each client apart, so that a primary cannot starve one by serving the others. */
  tick(): Readonly<Queue>[] {
    const waiting: Queue[] = []
    for (const [client, queue] of this.#queues) {
      const due = this.#state.serves(client) && queue.requests.has(this.#state.next(client))
      queue.waitedTicks = due ? queue.waitedTicks + 1 : 0
      if (due) waiting.push(queue)
    }
    return waiting
  }
}
