import { HONEST, messages } from './soak-scenario.js'

/** How long before a kill a message may have been sent, and still count as in flight. */
const FLIGHT_MS = 3000

/** Follows each message to each of its receivers, from a soak's trace. */
export class Ledger {
  /** How many of the flooder's sends did not come through the attacker once and in order. */
  floodsAmiss = 0
  #floods = 0
  #entries = new Map()
  #lives = new Map()
  /** For each node, the stretches from a kill to the next start, or from a pause to its end. */
  #stretches = { crash: new Map(), pause: new Map() }

  add(event) {
    const { kind, label, node, peer, messageId, timeMs } = event
    if (kind === 'send') this.#send(event)
    else if (kind === 'deliver') this.#entry(messageId, node).lives.push(this.#lives.get(node))
    else if (kind === 'drop' && messageId !== undefined) {
      // A drop as a duplicate says that the message came before, and so accounts for nothing.
      if (label === 'duplicate') return
      if (label !== 'send-failed') this.#entry(messageId, node).dropped = true
      else for (const to of peer ? [peer] : HONEST) this.#entry(messageId, to).failed = true
    } else if (kind === 'crash' || kind === 'pause') {
      this.#of(kind, node).push({ fromMs: timeMs, toMs: Infinity })
    } else if (kind === 'start' || kind === 'resume') {
      if (kind === 'start') this.#lives.set(node, event.value)
      const last = this.#of(kind === 'start' ? 'crash' : 'pause', node).at(-1)
      if (last) last.toMs = timeMs
    }
  }

  /** What became of all that was sent up to a time, with some of the messages that are amiss. */
  close(untilMs) {
    const fates = {
      delivered: 0,
      dropped: 0,
      reportedFailed: 0,
      toKilled: 0,
      fromKilled: 0,
      againAfterRestart: 0,
      twice: 0,
      lost: 0,
    }
    const amiss = []
    for (const [key, entry] of this.#entries) {
      if (!(entry.sentMs <= untilMs)) continue
      const fate = this.#fateOf(entry)
      if (++fates[fate] <= 20 && (fate === 'twice' || fate === 'lost')) {
        amiss.push(`${fate}: ${key}, a ${entry.method} at ${Math.round(entry.sentMs)} ms`)
      }
    }
    return { fates, amiss }
  }

  #send({ node, label, type, messageId, targets, timeMs, payload }) {
    for (const to of targets ?? HONEST.filter((name) => name !== node)) {
      Object.assign(this.#entry(messageId, to), { from: node, to, method: label, sentMs: timeMs })
    }
    if (type === 'flood' && messages.decode(payload).number !== this.#floods++) this.floodsAmiss++
  }

  #fateOf({ lives, dropped, failed, from, to, method, sentMs }) {
    if (new Set(lives).size < lives.length) return 'twice'
    if (lives.length > 0) return lives.length === 1 ? 'delivered' : 'againAfterRestart'
    if (dropped) return 'dropped'
    if (failed) return 'reportedFailed'
    // Gossip is for whoever is there. A unicast to a node that is down must arrive or be reported.
    const toKilled = ({ fromMs, toMs }) =>
      sentMs > fromMs - FLIGHT_MS && sentMs < (method === 'publish' ? toMs : fromMs + FLIGHT_MS)
    if (this.#of('crash', to).some(toKilled)) return 'toKilled'
    // A killed sender reports nothing, and what it has for a paused node is in flight all that time.
    const pause = this.#of('pause', to).find(
      ({ fromMs, toMs }) => sentMs > fromMs - FLIGHT_MS && sentMs < toMs,
    )
    const dueMs = (pause?.toMs ?? sentMs) + FLIGHT_MS
    const fromKilled = ({ fromMs, toMs }) => fromMs < dueMs && sentMs < toMs
    return this.#of('crash', from).some(fromKilled) ? 'fromKilled' : 'lost'
  }

  #entry(messageId, to) {
    const key = `${messageId} to ${to}`
    if (!this.#entries.has(key)) this.#entries.set(key, { lives: [] })
    return this.#entries.get(key)
  }

  #of(kind, node) {
    if (!this.#stretches[kind].has(node)) this.#stretches[kind].set(node, [])
    return this.#stretches[kind].get(node)
  }
}
