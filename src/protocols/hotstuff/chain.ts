import { hash } from 'node:crypto'
import { decodeValue, encodeValue, type Store } from '../../index.js'
import type { Block, Certificate } from './messages.js'

export function digestOf({ round, parent, payload }: Block): string {
  return hash('sha256', Buffer.concat([Buffer.from(`${round}/${parent}/`), payload]))
}

const GENESIS_DIGEST = '0'.repeat(64)
const GENESIS: Block = { round: 0, parent: GENESIS_DIGEST, payload: new Uint8Array() }

/** Where every chain starts. It needs no votes. */
export const GENESIS_CERTIFICATE: Certificate = { round: 0, block: GENESIS_DIGEST, votes: [] }

const KEY_PREFIX = 'block/'

/** The tree of blocks that a replica holds, and the branch of it that is committed. */
export class Chain {
  readonly #store: Store
  readonly #blocks = new Map([[GENESIS_DIGEST, GENESIS]])
  /** The height of each committed block. */
  readonly #heights = new Map([[GENESIS_DIGEST, 0]])

  constructor(store: Store) {
    this.#store = store
    for (const key of store.keys(KEY_PREFIX)) {
      const block = decodeValue(store.get(key) as Uint8Array) as Block
      this.#blocks.set(key.slice(KEY_PREFIX.length), block)
    }
  }

  get height(): number {
    return this.#heights.size - 1
  }

  add(digest: string, block: Block): void {
    if (this.#blocks.has(digest)) return
    this.#blocks.set(digest, block)
    this.#store.put(KEY_PREFIX + digest, encodeValue(block))
  }

  /** A block and its ancestors, newest first, as far as they are held. */
  ancestry(digest: string, count: number): Block[] {
    const blocks: Block[] = []
    let block = this.#blocks.get(digest)
    while (block && blocks.length < count) {
      blocks.push(block)
      block = block === GENESIS ? undefined : this.#blocks.get(block.parent)
    }
    return blocks
  }

  /** The newest block that is missing between this one and the committed branch, if any is. */
  gapBelow(digest: string): string | undefined {
    for (let at = digest; !this.#heights.has(at);) {
      const block = this.#blocks.get(at)
      if (!block) return at
      at = block.parent
    }
    return undefined
  }

  /** Commits a block that has no gap below it. Returns what is newly committed, oldest first. */
  commit(digest: string): { height: number; digest: string }[] {
    const fresh: string[] = []
    let at = digest
    for (; !this.#heights.has(at); at = (this.#blocks.get(at) as Block).parent) fresh.push(at)
    let height = this.#heights.get(at) as number
    return fresh.reverse().map((each) => {
      this.#heights.set(each, ++height)
      return { height, digest: each }
    })
  }
}
