import { toMs } from '../../base/duration.js'
import type { Clock } from '../../engine/clock.js'
import type { ClientRequest } from '../../engine/engine.js'
import { kindOf } from '../../members/kinds.js'
import { matchNodes } from '../../scenario/checks/run-info.js'
import { clientRequest, type Client } from '../../scenario/clients.js'
import type { Plan } from '../../scenario/plan.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Fleet } from './fleet.js'

/** One client's dealings with one node. */
interface Session {
  readonly client: Client
  readonly node: string
  readonly latencyMs: number
  acknowledged: number
  proposed: number
  /** Whether it has moved on since the retry timer last looked. */
  progressed: boolean
  flushing: boolean
}

/** Plays a scenario's clients: each keeps a window of requests open at each node. */
export class ClientPool {
  readonly #fleet: Fleet
  readonly #clock: Clock
  readonly #byNode = new Map<string, Map<string, Session>>()
  readonly #byClient = new Map<Client, Session[]>()

  constructor({ info, instances }: Plan, fleet: Fleet, clock: Clock) {
    this.#fleet = fleet
    this.#clock = clock
    for (const client of info.clients) {
      const ignored = client.ignoreNodes ?? []
      matchNodes(info, ignored)
      const latencyMs = toMs(client.latency ?? 5)
      const sessions = instances
        .filter(
          (each) =>
            kindOf(each).hosted && !ignored.includes(each.name) && !ignored.includes(each.role),
        )
        .map(({ name: node }) => {
          return {
            client,
            node,
            latencyMs,
            acknowledged: 0,
            proposed: 0,
            progressed: true,
            flushing: false,
          }
        })
      this.#byClient.set(client, sessions)
      for (const session of sessions) {
        const atNode = this.#byNode.get(session.node) ?? new Map<string, Session>()
        this.#byNode.set(session.node, atNode.set(client.name, session))
      }
    }
  }

  start(): void {
    for (const [client, sessions] of this.#byClient) {
      const timer = this.#clock.every(client.retry ?? '1s', () => {
        for (const session of sessions) {
          if (!session.progressed) this.#rewind(session)
          session.progressed = false
        }
        if (sessions.every(({ acknowledged }) => acknowledged >= client.total)) timer.cancel()
      })
    }
  }

  onEvent({ kind, node, label = '', value = 0 }: TraceEvent): void {
    if (kind === 'start') {
      for (const session of this.#byNode.get(node)?.values() ?? []) {
        session.acknowledged = 0
        this.#rewind(session)
      }
    }
    const session = kind === 'acknowledge' ? this.#byNode.get(node)?.get(label) : undefined
    if (!session || value <= session.acknowledged) return
    session.acknowledged = value
    session.progressed = true
    this.#flushSoon(session)
  }

  #rewind(session: Session): void {
    session.proposed = session.acknowledged
    this.#flushSoon(session)
  }

  #flushSoon(session: Session): void {
    const { client, node, latencyMs } = session
    if (session.flushing || Math.max(session.proposed, session.acknowledged) >= client.total) return
    session.flushing = true
    this.#clock.after(latencyMs, () => {
      session.flushing = false
      const end = Math.min(client.total, session.acknowledged + (client.maxInFlight ?? 10))
      const requests: ClientRequest[] = []
      session.proposed = Math.max(session.proposed, session.acknowledged)
      while (session.proposed < end) requests.push(clientRequest(client.name, session.proposed++))
      return requests.length > 0 ? this.#fleet.send(node, { type: 'propose', requests }) : undefined
    })
  }
}
