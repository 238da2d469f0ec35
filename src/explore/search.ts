import { toMs } from '../base/duration.js'
import { ConfigError } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { autoStrategy } from './auto/guide.js'
import { FAULT_KINDS, STRATEGIES, type StrategyName } from './choices.js'
import type { Job } from './job.js'
import { byzzfuzzStrategy } from './strategies/byzzfuzz.js'
import { seedsStrategy } from './strategies/seeds.js'
import type { Strategy, StrategyOptions } from './strategies/strategy.js'
import { twinsStrategy } from './strategies/twins.js'
import type { Subject } from './subject.js'

type Key = keyof StrategyOptions

const OPENERS: Record<
  StrategyName,
  (subject: Subject, options: StrategyOptions) => Promise<Strategy>
> = { auto: autoStrategy, seeds: seedsStrategy, twins: twinsStrategy, byzzfuzz: byzzfuzzStrategy }

const GENERATOR_KEYS: readonly Key[] = ['twins', 'groups', 'rounds', 'static']
const OWN_KEYS: Record<StrategyName, readonly Key[]> = {
  auto: ['faults', 'faulty'],
  seeds: ['faults'],
  twins: [...GENERATOR_KEYS, 'schedules'],
  byzzfuzz: ['rounds', 'processFaults', 'networkFaults'],
}
const RANGES = {
  seed: [0, 2 ** 52],
  runs: [1, 2 ** 52],
  twins: [0, 200],
  faulty: [0, 200],
  groups: [1, 400],
  rounds: [1, 1000],
  processFaults: [0, 100],
  networkFaults: [0, 100],
} as const
const WINDOW_MAX_MS = 3_600_000

/** The plans of one search, by their numbers from 0. */
export interface Search {
  readonly subject: Subject
  readonly strategy: Strategy
  /** How many runs it has over all shards. Infinity, if only its budget ends it. */
  readonly size: number
  jobAt(run: number): Promise<Job>
}

type ChosenOptions = StrategyOptions & { readonly strategy: StrategyName; readonly seed: number }

function checkWord(what: string, word: string, valid: readonly string[]): void {
  if (!valid.includes(word))
    throw new ConfigError(`unknown ${what} "${word}"; ${suggest(word, valid)}`)
}

/** The options that decide the plans, checked, without those that are unset, and in one order. */
export function strategyOptions(given: StrategyOptions): ChosenOptions {
  const { strategy = 'auto', seed = 1, faults, schedules, window } = given
  checkWord('strategy', strategy, STRATEGIES)
  const flag = (key: Key): string => `--${key.replace(/[A-Z]/, (c) => `-${c.toLowerCase()}`)}`
  for (const key of Object.values(OWN_KEYS).flat()) {
    if (given[key] === undefined) continue
    if (!OWN_KEYS[strategy].includes(key)) {
      const owner = STRATEGIES.filter((name) => OWN_KEYS[name].includes(key)).join(' or ')
      throw new ConfigError(
        `${flag(key)} does not apply to the strategy ${strategy}; add --strategy ${owner}`,
      )
    }
    if (schedules !== undefined && GENERATOR_KEYS.includes(key)) {
      throw new ConfigError(`${flag(key)} does not go with --schedules, whose file decides that`)
    }
  }
  for (const [key, [min, max]] of Object.entries(RANGES)) {
    const value = given[key as keyof typeof RANGES] ?? min
    if (Number.isInteger(value) && value >= min && value <= max) continue
    throw new ConfigError(`${flag(key as Key)} takes a whole number from ${min} to ${max}`)
  }
  if (window !== undefined && (toMs(window) < 1 || toMs(window) > WINDOW_MAX_MS)) {
    throw new ConfigError('--window takes from 1ms to 1h')
  }
  if (faults !== undefined && (!Array.isArray(faults) || faults.length === 0)) {
    throw new ConfigError("--faults needs a list of at least one kind of fault, such as ['crash']")
  }
  for (const kind of given.faults ?? []) checkWord('kind of fault', kind, FAULT_KINDS)
  const keys: Key[] = ['runs', 'window', ...OWN_KEYS[strategy]]
  const set = keys.filter((key) => given[key] !== undefined).map((key) => [key, given[key]])
  return { strategy, seed, ...(Object.fromEntries(set) as Partial<StrategyOptions>) }
}

export async function openSearch(subject: Subject, options: ChosenOptions): Promise<Search> {
  const { seed, runs = Infinity } = options
  const strategy = await OPENERS[options.strategy](subject, options)
  return {
    subject,
    strategy,
    size: Math.min(runs, strategy.size ?? Infinity),
    async jobAt(run) {
      const drawn = await strategy.planAt(run, seed + run)
      return 'plan' in drawn ? { run, ...drawn } : { run, plan: drawn }
    },
  }
}
