import type { Conduit } from '../../index.js'
import { digestOf, type Chain } from './chain.js'
import { BLOCKS_PER_REPLY, type Block, type HotStuffMessage } from './messages.js'

/** Work that needs a certified block and all its ancestors. */
export interface Errand {
  readonly block: string
  /** The replica to ask, and the round of the message in which it named the block. */
  readonly source: string
  readonly round: number
  readonly resume: () => Promise<void>
}

/**
 * Fetches missing blocks. It needs no timer: while a round is stuck, every replica repeats its
 * timeout, which names its highest block again.
 */
export class Fetcher {
  readonly #chain: Chain
  readonly #conduit: Conduit<HotStuffMessage>
  /** One errand for each key, so that no replica can fill the memory. */
  readonly #waiting = new Map<string, Errand>()

  constructor(chain: Chain, conduit: Conduit<HotStuffMessage>) {
    this.#chain = chain
    this.#conduit = conduit
  }

  /** Resumes the errand at once if nothing is missing, or else when the blocks have come. */
  need(key: string, errand: Errand): Promise<void> {
    const block = this.#chain.gapBelow(errand.block)
    if (block === undefined) return errand.resume()
    this.#waiting.set(key, errand)
    return this.#conduit.unicast({ type: 'fetch', round: errand.round, block }, errand.source)
  }

  async onFetch(from: string, round: number, digest: string): Promise<void> {
    const blocks = this.#chain.ancestry(digest, BLOCKS_PER_REPLY)
    if (blocks.length > 0) await this.#conduit.unicast({ type: 'blocks', round, blocks }, from)
  }

  /** The sender need not be trusted: a block is kept only if its hash is the one that is missing. */
  async onBlocks(blocks: readonly Block[]): Promise<void> {
    const errands = [...this.#waiting].map(([key, errand]) => {
      return { key, errand, gap: this.#chain.gapBelow(errand.block) }
    })
    const wanted = new Set(errands.map(({ gap }) => gap))
    for (const block of blocks) {
      const digest = digestOf(block)
      if (!wanted.has(digest)) break
      this.#chain.add(digest, block)
      wanted.add(block.parent)
    }
    for (const { key, errand, gap } of errands) {
      if (gap !== undefined && gap === this.#chain.gapBelow(errand.block)) continue
      this.#waiting.delete(key)
      await this.need(key, errand)
    }
  }
}
