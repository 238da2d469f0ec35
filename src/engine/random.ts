import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64'
import { uniformInt } from 'pure-rand/distribution/uniformInt'
import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus'
import type { RandomGenerator } from 'pure-rand/types/RandomGenerator'
import { ConfigError } from '../base/errors.js'
import { sha256 } from '../base/hash.js'

/** Random numbers that follow from the run's seed. Not for secrets. */
export interface Random {
  /** From 0 up to, but without, 1. */
  float(): number
  /** A whole number from 0 up to, but without, `bound`. */
  int(bound: number): number
  /** That many bytes. */
  bytes(length: number): Uint8Array
  /** One of the items. */
  pick<T>(items: readonly T[]): T
  /** `count` of the items in random order, or all of them if there are fewer. */
  sample<T>(items: readonly T[], count: number): T[]
  /** A generator of its own, which gives the same numbers however much this one is used. */
  fork(label: string): Random
}

const misuse = (text: string): ConfigError => new ConfigError(`random.${text}`)

class SeededRandom implements Random {
  readonly #seed: string
  #lazyGenerator: RandomGenerator | undefined

  constructor(seed: string) {
    this.#seed = seed
  }

  // Most forks are never drawn from, and hashing their seeds would dominate a short run.
  get #generator(): RandomGenerator {
    if (!this.#lazyGenerator) {
      const state = sha256(this.#seed)
      const words = [0, 4, 8, 12].map((offset) => state.readInt32LE(offset))
      this.#lazyGenerator = xoroshiro128plusFromState(words)
    }
    return this.#lazyGenerator
  }

  float(bound?: never): number {
    if (typeof bound === 'number') throw misuse('float() takes no bound; multiply its result')
    return uniformFloat64(this.#generator)
  }

  int(bound: number, ...extra: never[]): number {
    if (extra.length === 1) throw misuse('int takes one bound; write least + random.int(count)')
    if (!Number.isSafeInteger(bound) || bound < 1) {
      throw new ConfigError(`there is nothing to draw from: the bound is ${bound}`)
    }
    return uniformInt(this.#generator, 0, bound - 1)
  }

  bytes(length: number): Uint8Array {
    if (!(length >= 0)) throw misuse('bytes takes a length')
    const generator = this.#generator
    return new Uint8Array(length).map(() => generator.next() >>> 24)
  }

  pick<T>(items: readonly T[], ...extra: never[]): T {
    if (extra.length === 1) throw misuse('pick takes one list; for several items, use sample')
    return items[this.int(items.length)] as T
  }

  sample<T>(items: readonly T[], count: number): T[] {
    if (typeof count !== 'number' || Number.isNaN(count))
      throw misuse('sample takes a list, then how many to draw')
    const pool = [...items]
    const length = Math.min(count, pool.length)
    for (let index = 0; index < length; index++) {
      const other = index + this.int(pool.length - index)
      ;[pool[index], pool[other]] = [pool[other] as T, pool[index] as T]
    }
    return pool.slice(0, length)
  }

  fork(label: string): Random {
    return new SeededRandom(`${this.#seed}/${label}`)
  }
}

export function createRandom(seed: number | string): Random {
  return new SeededRandom(String(seed))
}
