import type { Random } from '../../engine/random.js'
import type { FaultPlan } from '../plans/fault-plan.js'
import { tierOf } from './behaviour.js'
import type { Recording, Timeline } from './recorder.js'

/** A plan that is worth building on, with what happened under it. */
interface KeptPlan {
  readonly plan: FaultPlan
  readonly timeline: Timeline
}

/** A kept plan to build on. Its run did something rare at `focusMs`, so new faults are aimed there. */
export interface Parent extends KeptPlan {
  readonly focusMs: number
}

interface Entry {
  /** A small plan that shows the behaviour. */
  kept: KeptPlan
  focusMs: number
  /** How many runs have shown it, and how many plans were built on it. */
  uses: number
}

/** The share of the picks that each tier of behaviour gets. */
const SHARES = [0.2, 0.35, 0.13, 0.07, 0.25]
const ENTRIES_OF_A_TIER_MAX = 3000
const BEHAVIOURS_MAX = 2_000_000
/** Each time that a behaviour has this many more uses, the latest plan replaces the smallest. */
const TAKEOVER_EVERY = 24
/** The weights of a tier's entries are worked out again after this many picks. */
const REWEIGH_EVERY = 8

function runningSums(weights: readonly number[]): number[] {
  let sum = 0
  return weights.map((weight) => (sum += weight))
}

function drawFromSums(sums: readonly number[], random: Random): number {
  const value = random.float() * (sums.at(-1) ?? 0)
  let [low, high] = [0, sums.length - 1]
  while (low < high) {
    const middle = (low + high) >> 1
    if ((sums[middle] as number) > value) high = middle
    else low = middle + 1
  }
  return low
}

/** An index, drawn in proportion to the weights. */
export function drawIndex(weights: readonly number[], random: Random): number {
  return drawFromSums(runningSums(weights), random)
}

/** The entries of one tier of behaviour. */
class TierEntries {
  readonly entries: Entry[] = []
  #sums: number[] = []
  #picks = 0

  /** The rarer a behaviour and the less it has been built on, the likelier. */
  pick(random: Random): Entry {
    if (this.#picks++ % REWEIGH_EVERY === 0) {
      this.#sums = runningSums(this.entries.map(({ uses }) => 1 / ((uses + 2) * (uses + 2))))
    }
    const entry = this.entries[drawFromSums(this.#sums, random)] as Entry
    entry.uses++
    return entry
  }
}

/** For each behaviour that a search has seen, a plan that shows it. */
export class Archive {
  /** Null for a behaviour that came when its tier was full. */
  readonly #entries = new Map<number, Entry | null>()
  readonly #tiers = SHARES.map(() => new TierEntries())

  /** How many different behaviours there have been. */
  get size(): number {
    return this.#entries.size
  }

  /** Returns how many behaviours of each tier were new. */
  add(plan: FaultPlan, { timeline, behaviours, timesMs }: Recording): number[] {
    const kept = { plan, timeline }
    const news = SHARES.map(() => 0)
    behaviours.forEach((behaviour, at) => {
      const focusMs = timesMs[at] as number
      const known = this.#entries.get(behaviour)
      if (known) {
        // Now and then a larger plan takes over, in case the smallest is a dead end.
        const due = ++known.uses % TAKEOVER_EVERY === 0
        if (due || plan.faults.length < known.kept.plan.faults.length)
          Object.assign(known, { kept, focusMs })
      }
      if (known !== undefined || this.size >= BEHAVIOURS_MAX) return
      const tier = tierOf(behaviour)
      const { entries } = this.#tiers[tier] as TierEntries
      const entry = entries.length < ENTRIES_OF_A_TIER_MAX ? { kept, focusMs, uses: 1 } : null
      if (entry) entries.push(entry)
      this.#entries.set(behaviour, entry)
      news[tier] = (news[tier] as number) + 1
    })
    return news
  }

  pick(random: Random): Parent {
    const shares = SHARES.map((share, tier) => (this.#tiers[tier]?.entries.length ? share : 0))
    const { kept, focusMs } = (this.#tiers[drawIndex(shares, random)] as TierEntries).pick(random)
    return { ...kept, focusMs }
  }
}
