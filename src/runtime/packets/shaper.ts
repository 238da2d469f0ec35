import type { RunTool } from '../../members/spawned/tools.js'
import type { Count } from './count.js'

/** Slows the packets that leave for one peer. */
export interface Slowing {
  readonly fault: number
  readonly peer: string
  readonly bitsPerSecond?: number
  readonly delayMs?: number
  /** Each packet waits for a further random time, from 0 to this. */
  readonly jitterMs?: number
}

/** The queue, an HTB class, that one peer's packets go through. */
interface Queue {
  readonly id: number
  readonly slowings: readonly Slowing[]
  counted: number
}

/** An instance's one interface, in a namespace and in a container. */
export const INTERFACE = 'eth0'

const UNLIMITED = '10gbit burst 1mb cburst 1mb'
/** Less than a socket's buffer, so that a slow link never blocks what a UDP socket sends to others. */
const THROTTLED_PACKETS_MAX = 64
const DELAYED_PACKETS_MAX = 100_000

export const rootCommand = (device: string): string => `qdisc add dev ${device} root handle 1: htb`

/** The `tc` commands that send a peer's packets through a new queue. Delays add up. */
export function queueCommands(device: string, id: number, slowings: readonly Slowing[]): string[] {
  const total = (key: 'delayMs' | 'jitterMs'): number =>
    slowings.reduce((sum, slowing) => sum + (slowing[key] ?? 0), 0)
  const rate = Math.min(...slowings.map(({ bitsPerSecond = Infinity }) => bitsPerSecond))
  // netem's jitter goes both ways from its delay.
  const jitterUs = Math.round(500 * total('jitterMs'))
  const delayUs = Math.round(1000 * total('delayMs')) + jitterUs
  const leaf =
    delayUs > 0
      ? `netem limit ${DELAYED_PACKETS_MAX} delay ${delayUs}us ${jitterUs}us`
      : `pfifo limit ${THROTTLED_PACKETS_MAX}`
  const limit = rate === Infinity ? UNLIMITED : `${Math.max(8, Math.round(rate))}bit`
  const classId = `1:${id.toString(16)}`
  const match = `u32 match ip dst ${slowings[0]?.peer ?? ''}/32`
  return [
    `class add dev ${device} parent 1: classid ${classId} htb rate ${limit} quantum 1514`,
    `qdisc add dev ${device} parent ${classId} ${leaf}`,
    `filter add dev ${device} parent 1: protocol ip prio ${id} ${match} flowid ${classId}`,
  ]
}

export const runTc = (run: RunTool, commands: readonly string[]): Promise<string> =>
  run(['tc', '-batch', '-'], `${commands.join('\n')}\n`)

/** The traffic control of one instance. Its methods must be called one at a time. */
export class Shaper {
  readonly #run: RunTool
  readonly #queues = new Map<string, Queue>()
  #made = 0

  constructor(run: RunTool) {
    this.#run = run
  }

  /** Resolves with what the queues that it replaces had yet to report. */
  async set(slowings: readonly Slowing[]): Promise<Count[]> {
    const peers = new Set([...this.#queues.keys(), ...slowings.map(({ peer }) => peer)])
    const changes = [...peers]
      .map((peer) => ({ peer, wanted: slowings.filter((each) => each.peer === peer) }))
      .filter(({ peer, wanted }) => {
        return JSON.stringify(wanted) !== JSON.stringify(this.#queues.get(peer)?.slowings)
      })
    if (changes.length === 0) return []
    const last = await this.count()
    const commands = this.#made === 0 ? [rootCommand(INTERFACE)] : []
    for (const { peer, wanted } of changes) {
      const old = this.#queues.get(peer)
      this.#queues.delete(peer)
      if (wanted.length > 0) {
        this.#queues.set(peer, { id: ++this.#made, slowings: wanted, counted: 0 })
        commands.push(...queueCommands(INTERFACE, this.#made, wanted))
      }
      // The old queue itself stays, so that the packets in it still arrive.
      if (old) commands.push(`filter del dev ${INTERFACE} parent 1: prio ${old.id}`)
    }
    await runTc(this.#run, commands)
    return last
  }

  /** The packets that have entered each queue since the last count. */
  async count(): Promise<Count[]> {
    if (this.#queues.size === 0) return []
    const json = await this.#run(['tc', '-json', '-statistics', 'qdisc', 'show', 'dev', INTERFACE])
    const leaves = JSON.parse(json) as Leaf[]
    return [...this.#queues.values()].flatMap((queue) => {
      const leaf = leaves.find(({ parent }) => parent === `1:${queue.id.toString(16)}`)
      const entered = leaf ? leaf.packets + leaf.drops + leaf.qlen : queue.counted
      const packets = entered - queue.counted
      queue.counted = entered
      return queue.slowings.map(({ fault, peer }) => ({ fault, peer, packets }))
    })
  }
}

/** What `tc` reports of a queue: the packets that it has sent, has dropped, and still holds. */
interface Leaf {
  readonly parent?: string
  readonly packets: number
  readonly drops: number
  readonly qlen: number
}
