import { ConfigError } from '../../base/errors.js'

export const SWEEP_RUNS_MAX = 1000
const LISTS_MAX = 8

type Params = Readonly<Record<string, string>>

export interface SweepPlan {
  /** The keys that were given a list of values. */
  readonly swept: readonly string[]
  /** The parameters of each run. The last swept key changes fastest. */
  readonly runs: readonly Params[]
}

/** Splits at the commas that stand outside brackets and quotes. */
function splitAtCommas(text: string): string[] {
  const items = ['']
  let depth = 0
  for (const [token] of text.matchAll(/"(?:[^"\\]|\\.)*"|'[^']*'|[^]/g)) {
    if (token === '[' || token === '{') depth++
    if (token === ']' || token === '}') depth--
    if (token === ',' && depth === 0) items.push('')
    else items.push(`${items.pop() ?? ''}${token}`)
  }
  return items.map((item) => item.trim())
}

/** The values in `a,b,c` or `[a,b,c]`. */
function listed(value: string): string[] {
  const items = splitAtCommas(value)
  const [, inner] = items.length === 1 ? (/^\s*\[(.*)\]\s*$/s.exec(value) ?? []) : []
  return inner === undefined ? items : splitAtCommas(inner)
}

function combinations(given: Params, swept: readonly string[]): Params[] {
  const lists = swept.map((key) => [key, listed(given[key] ?? '')] as const)
  for (const [key, values] of lists) {
    if (!values.some((value) => /^0\d/.test(value))) continue
    const what = `--set ${key}=${given[key] ?? ''}`
    throw new ConfigError(
      `${what} is ambiguous: commas part the values of a sweep, so write a number as 1000 or 0.05`,
    )
  }
  const total = lists.reduce((product, [, values]) => product * values.length, 1)
  if (total > SWEEP_RUNS_MAX) {
    throw new ConfigError(`the sweep has ${total} runs, and the limit is ${SWEEP_RUNS_MAX}`)
  }
  return lists.reduce(
    (runs, [key, values]) =>
      runs.flatMap((run) => values.map((value) => ({ ...run, [key]: value }))),
    [given],
  )
}

/**
 * Finds which values of `--set` are lists to sweep over: as few as possible, so that a parameter
 * which takes a list, or text with a comma, gets it whole. `check` rejects parameters that cannot
 * run, and has seen those of every run before this resolves.
 */
export async function planSweep(
  given: Params,
  check: (params: Params) => Promise<unknown>,
): Promise<SweepPlan> {
  const lists = Object.keys(given).filter((key) => listed(given[key] ?? '').length > 1)
  if (lists.length === 0) return { swept: [], runs: [given] }
  if (lists.length > LISTS_MAX)
    throw new ConfigError(`at most ${LISTS_MAX} values of --set can be lists`)
  const fits = async (keys: readonly string[]): Promise<boolean> => {
    const firsts = keys.map((key) => [key, listed(given[key] ?? '')[0] ?? ''] as const)
    return check({ ...given, ...Object.fromEntries(firsts) }).then(
      () => true,
      () => false,
    )
  }
  const subsets = lists.reduce<string[][]>(
    (all, key) => [...all, ...all.map((keys) => [...keys, key])],
    [[]],
  )
  let swept = lists
  for (const keys of subsets.sort((a, b) => a.length - b.length)) {
    if (!(await fits(keys))) continue
    swept = keys
    break
  }
  const runs = combinations(given, swept)
  for (const params of runs) await check(params)
  return { swept, runs }
}
