import { formatMs } from '../../base/duration.js'
import type { CheckResult, EndReason, Verdict } from '../../trace/types.js'
import type { Findings } from './judge.js'

export interface Ending {
  readonly reason: EndReason
  /** What went wrong or was missing, for every reason but `finished` and `broken`. */
  readonly detail?: string
}

export const EXIT_CODES: Readonly<Record<Verdict, number>> = {
  pass: 0,
  fail: 1,
  error: 2,
  inconclusive: 3,
}

const quote = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(', ')

/** A scenario that stops at its first break has chosen to leave its undecided checks open. */
export function isLeftOpen({ inconclusive }: CheckResult, end: EndReason): boolean {
  return inconclusive === true && end === 'broken'
}

/** `unfired` names the rules and attacks that had to fire and did not. */
export function decide(
  { reason, detail = '' }: Ending,
  { checks, overload }: Pick<Findings, 'checks' | 'overload'>,
  unfired: readonly string[],
): { verdict: Verdict; reason: string } {
  if (reason === 'error') return { verdict: 'error', reason: detail }
  if (reason === 'engine-error') return { verdict: 'fail', reason: detail }

  const broken = checks.find(
    ({ held, expected, timed }) => expected && !held && !(timed && overload),
  )
  if (broken) return { verdict: 'fail', reason: `"${broken.name}" broke: ${broken.detail ?? ''}` }
  if (overload) {
    const stall = `${overload.node} stalled for ${formatMs(overload.lagMs)}`
    return { verdict: 'inconclusive', reason: `the machine was overloaded: ${stall}` }
  }
  if (unfired.length > 0)
    return { verdict: 'inconclusive', reason: `${quote(unfired)} never fired` }

  const judged = checks.filter((check) => !isLeftOpen(check, reason))
  const intact = judged.filter(({ held, expected }) => held && !expected).map(({ name }) => name)
  if (intact.length > 0) {
    return {
      verdict: 'fail',
      reason: `${quote(intact)} did not break, but the scenario expects a break`,
    }
  }
  if (reason === 'deadline' || reason === 'stuck')
    return { verdict: 'inconclusive', reason: detail }
  const open = judged.find(({ inconclusive }) => inconclusive)
  if (open) {
    return { verdict: 'inconclusive', reason: `"${open.name}" shows nothing: ${open.detail ?? ''}` }
  }

  const breaks = checks.filter(({ held }) => !held).map(({ name }) => name)
  if (breaks.length > 0)
    return { verdict: 'pass', reason: `${quote(breaks)} broke, as the scenario expects` }
  return {
    verdict: 'pass',
    reason: checks.length > 0 ? 'every check held' : 'the run reached its end',
  }
}
