import type { Random } from '../../engine/random.js'

/** Numbers the ways to split some items into non-empty groups, so that each can be picked out. */
export class Partitions<Item> {
  readonly #items: readonly Item[]
  /** Stirling numbers of the second kind: `ways[n][k]` splits of n items have k groups. */
  readonly #ways: bigint[][] = [[1n]]

  constructor(items: readonly Item[]) {
    this.#items = items
    for (let n = 1; n <= items.length; n++) {
      const ways = (_: unknown, k: number): bigint =>
        this.#count(n - 1, k - 1) + BigInt(k) * this.#count(n - 1, k)
      this.#ways.push(Array.from({ length: n + 1 }, ways))
    }
  }

  count(groups: number): bigint {
    return this.#count(this.#items.length, groups)
  }

  /** The split into that many groups which has a rank, from 0 to below their count. */
  at(groups: number, rank: bigint): Item[][] {
    return this.#unrank(this.#items.length, groups, rank)
  }

  /** Any split into two or more groups, each as likely as the next. */
  draw(random: Random): Item[][] {
    const counts = (this.#ways.at(-1) as bigint[]).slice(2)
    let rank = drawBelow(
      random,
      counts.reduce((sum, count) => sum + count),
    )
    let groups = 2
    for (; rank >= this.count(groups); groups++) rank -= this.count(groups)
    return this.at(groups, rank)
  }

  #count(items: number, groups: number): bigint {
    return this.#ways[items]?.[groups] ?? 0n
  }

  // The last item is either alone, or joins one of the groups that the others form.
  #unrank(items: number, groups: number, rank: bigint): Item[][] {
    if (items === 0) return []
    const last = this.#items[items - 1] as Item
    const alone = this.#count(items - 1, groups - 1)
    if (rank < alone) return [...this.#unrank(items - 1, groups - 1, rank), [last]]
    const split = this.#unrank(items - 1, groups, (rank - alone) / BigInt(groups))
    split[Number((rank - alone) % BigInt(groups))]?.push(last)
    return split
  }
}

/** A number from 0 to below `bound`. Eight spare bytes make the modulo's bias negligible. */
export function drawBelow(random: Random, bound: bigint): bigint {
  const bytes = random.bytes(Math.ceil(bound.toString(16).length / 2) + 8)
  return BigInt(`0x${Buffer.from(bytes).toString('hex')}`) % bound
}
