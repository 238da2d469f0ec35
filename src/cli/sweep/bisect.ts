import { parseDuration } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { parseQuantity } from '../../base/quantity.js'
import type { Verdict } from '../../trace/types.js'

/** The values of one setting between two ends. */
export interface Range {
  readonly key: string
  readonly ends: readonly [number, number]
  /** What follows a value, when it is given to `--set`. */
  readonly unit: string
}

/** Where the verdict changes. With no `holdsAt` or no `failsAt`, it is the same at both ends. */
export interface Boundary {
  readonly key: string
  /** The two closest values that were tried, at which every run passed and at which one failed. */
  readonly holdsAt?: string
  readonly failsAt?: string
  /** Whether a boundary was narrowed down. */
  readonly found: boolean
  readonly finding: string
}

const UNITS: readonly (readonly [unit: string, read: (text: string) => number | undefined])[] = [
  [
    '',
    (text) => (/^-?\d[\d_]*(\.\d+)?$/.test(text) ? Number(text.replaceAll('_', '')) : undefined),
  ],
  ['ms', parseDuration],
  ['B', (text) => parseQuantity('size', text)],
  ['B/s', (text) => parseQuantity('rate', text)],
]
/** A setting that is not a count is narrowed down to this share of its value. */
const PRECISION = 0.01
const STEPS_MAX = 20

/** Reads `key=low..high`. */
export function parseRange(text: string): Range {
  const [, key = '', ...words] =
    /^\s*([^=]+?)\s*=\s*(.+?)\s*(?:\.\.|,)\s*(.+?)\s*$/.exec(text) ?? []
  for (const [unit, read] of UNITS) {
    const [a, b] = words.map((word) => (word === '0' ? 0 : read(word)))
    if (a === undefined || b === undefined || a === b) continue
    return { key, ends: [Math.min(a, b), Math.max(a, b)], unit }
  }
  throw new ConfigError(
    `--bisect takes a key and two different ends, as in groups.sybil.count=1..200 or latency=10ms..2s, not "${text}"`,
  )
}

/**
 * Finds where the verdict changes, on the assumption that it does so once. `accepts` says whether
 * the setting can take a value at all, which tells a count from a fraction.
 */
export async function bisect(
  { key, ends, unit }: Range,
  verdictAt: (value: string) => Promise<Verdict>,
  accepts: (value: string) => Promise<boolean>,
): Promise<Boundary> {
  const show = (value: number): string => `${value}${unit}`
  const undecided = (value: number, verdict: Verdict): Boundary => ({
    key,
    found: false,
    finding: `At ${key}=${show(value)} the verdict is ${verdict}, so the search cannot go on.`,
  })
  let [low, high] = ends
  const whole =
    ends.every(Number.isInteger) && (unit.startsWith('B') || !(await accepts(show(low + 0.5))))
  const verdicts: Verdict[] = []
  for (const end of ends) {
    const verdict = await verdictAt(show(end))
    if (verdict !== 'pass' && verdict !== 'fail') return undecided(end, verdict)
    verdicts.push(verdict)
  }
  const holdsLow = verdicts[0] === 'pass'
  if (verdicts[0] === verdicts[1]) {
    const finding = `The expectations ${holdsLow ? 'hold' : 'fail'} at both ${key}=${show(low)} and ${show(high)}; try a wider range.`
    return { key, [holdsLow ? 'holdsAt' : 'failsAt']: show(high), found: false, finding }
  }
  for (let step = 0; step < STEPS_MAX; step++) {
    const exact = whole && unit === ''
    const close = high - low <= PRECISION * Math.max(Math.abs(low), Math.abs(high))
    if ((whole && high - low <= 1) || (!exact && close)) break
    const middle = whole ? Math.floor((low + high) / 2) : Number(((low + high) / 2).toPrecision(4))
    const verdict = await verdictAt(show(middle))
    if (verdict !== 'pass' && verdict !== 'fail') return undecided(middle, verdict)
    if ((verdict === 'pass') === holdsLow) low = middle
    else high = middle
  }
  const [holdsAt, failsAt] = holdsLow ? [show(low), show(high)] : [show(high), show(low)]
  const finding = `The expectations hold at ${key}=${holdsAt}, and stop holding at ${failsAt}.`
  return { key, holdsAt, failsAt, found: true, finding }
}
