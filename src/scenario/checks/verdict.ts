import { formatMs } from '../../base/duration.js'
import { quoted } from '../../base/text.js'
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

/** Whether the scenario expects the check to break, and the run shows that it did not. */
export function missedBreak({ held, expected, inconclusive }: CheckResult): boolean {
  return held && !expected && !inconclusive
}

const namesOf = (checks: readonly CheckResult[]): string => quoted(checks.map(({ name }) => name))

function passReason(checks: readonly CheckResult[]): string {
  const breaks = checks.filter(({ held }) => !held)
  if (breaks.length > 0) return `${namesOf(breaks)} broke, as the scenario expects`
  const claims = checks.filter(({ reached }) => reached === undefined)
  return claims.length > 0 ? 'every check held' : 'the run reached its end'
}

/**
 * `unfired` names the rules and attacks that had to fire and did not. `doubts` are the runner's own
 * reasons why the run shows nothing, such as a node that never started.
 */
export function decide(
  { reason, detail = '' }: Ending,
  { checks, overload }: Pick<Findings, 'checks' | 'overload'>,
  unfired: readonly string[],
  doubts: readonly string[] = [],
): { verdict: Verdict; reason: string } {
  const inconclusive = (why: string) => ({ verdict: 'inconclusive', reason: why }) as const
  if (reason === 'error') return { verdict: 'error', reason: detail }
  if (reason === 'engine-error') return { verdict: 'fail', reason: detail }

  const broken = checks.find(
    ({ held, expected, timed }) => expected && !held && !(timed && overload),
  )
  if (broken) return { verdict: 'fail', reason: `"${broken.name}" broke: ${broken.detail ?? ''}` }
  if (overload) {
    const stall = `${overload.node} stalled for ${formatMs(overload.lagMs)}`
    return inconclusive(`the machine was overloaded: ${stall}`)
  }
  // A scenario that stops at its first break has chosen to leave all else open.
  const stoppedEarly = reason === 'broken'
  if (doubts.length > 0 && !stoppedEarly) {
    return inconclusive([...doubts, detail].filter(Boolean).join('; '))
  }
  if (unfired.length > 0) return inconclusive(`${quoted(unfired)} never fired`)

  const intact = checks.filter(missedBreak)
  if (intact.length > 0) {
    const why = `${namesOf(intact)} did not break, but the scenario expects a break`
    return { verdict: 'fail', reason: why }
  }
  if (reason === 'deadline' || reason === 'stuck') return inconclusive(detail)
  const open = checks.find((check) => check.inconclusive)
  if (open && !stoppedEarly)
    return inconclusive(`"${open.name}" shows nothing: ${open.detail ?? ''}`)
  return { verdict: 'pass', reason: passReason(checks) }
}
