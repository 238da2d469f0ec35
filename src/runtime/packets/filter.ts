import type { RunTool } from '../../members/spawned/tools.js'
import type { Count } from './count.js'

/** Drops a share of the packets that arrive from one peer. */
export interface Drop {
  readonly fault: number
  readonly peer: string
  readonly percent: number
}

/** One of the system's packet filters. */
export interface PacketFilter {
  readonly name: string
  /** Replaces all rules in one step. Their counters start from 0. */
  load(run: RunTool, drops: readonly Drop[]): Promise<unknown>
  /** The packets that each of the loaded rules has dropped, in the order of the rules. */
  read(run: RunTool): Promise<number[]>
}

// Packets are dropped where they arrive. Dropped on their way out, they would make a UDP socket's
// send fail with EPERM, which no real network does.

const numbersIn = (text: string, pattern: RegExp): number[] =>
  [...text.matchAll(pattern)].map(([, digits]) => Number(digits))

const nftables: PacketFilter = {
  name: 'nft',
  load(run, drops) {
    const rules = drops.map(({ peer, percent }) => {
      const chance = percent < 100 ? `meta random < ${Math.floor((2 ** 32 * percent) / 100)}` : ''
      return `add rule ip turncoat input ip saddr ${peer} ${chance} counter drop`
    })
    const script = [
      'add table ip turncoat',
      'add chain ip turncoat input { type filter hook input priority 0; }',
      'flush chain ip turncoat input',
      ...rules,
    ]
    return run(['nft', '--file', '-'], `${script.join('\n')}\n`)
  },
  read: async (run) =>
    numbersIn(await run(['nft', 'list', 'table', 'ip', 'turncoat']), /counter packets (\d+)/g),
}

const iptables = (name: string): PacketFilter => ({
  name,
  load(run, drops) {
    const rules = drops.map(({ peer, percent }) => {
      const chance = `-m statistic --mode random --probability ${(percent / 100).toFixed(10)}`
      return `-A INPUT -s ${peer} ${percent < 100 ? chance : ''} -j DROP`
    })
    return run([`${name}-restore`], ['*filter', ...rules, 'COMMIT', ''].join('\n'))
  },
  read: async (run) =>
    numbersIn(await run([`${name}-save`, '--counters', '--table', 'filter']), /^\[(\d+):/gm),
})

/** In order of preference. A kernel may lack what one of them needs. */
export const PACKET_FILTERS = [nftables, iptables('iptables'), iptables('iptables-legacy')]

/** The packet filter of one instance. Its methods must be called one at a time. */
export class Dropper {
  readonly #filter: PacketFilter
  readonly #run: RunTool
  #loaded: readonly Drop[] = []
  #counted: number[] = []

  constructor(filter: PacketFilter, run: RunTool) {
    this.#filter = filter
    this.#run = run
  }

  /** Resolves with what the rules that it replaces had yet to report. */
  async set(drops: readonly Drop[]): Promise<Count[]> {
    if (JSON.stringify(drops) === JSON.stringify(this.#loaded)) return []
    const last = await this.count()
    await this.#filter.load(this.#run, drops)
    this.#loaded = drops
    this.#counted = []
    return last
  }

  /** The packets dropped since the last count. */
  async count(): Promise<Count[]> {
    if (this.#loaded.length === 0) return []
    const before = this.#counted
    this.#counted = await this.#filter.read(this.#run)
    return this.#loaded.map(({ fault, peer }, at) => {
      return { fault, peer, packets: (this.#counted[at] ?? 0) - (before[at] ?? 0) }
    })
  }
}
