import type { RuleData } from '../../faults/rule-data.js'
import type { CheckResult, RunResult } from '../../trace/types.js'
import type { Judge } from './judge.js'
import { decide, type Ending } from './verdict.js'

/** What a verdict rests on, beside the trace. */
export interface Circumstances {
  readonly ending: Ending
  readonly startMs: number
  readonly endMs: number
  /** The plan's rules, and those that were added during the run. */
  readonly rules: readonly RuleData[]
  /** Why the run shows nothing, whatever its checks say. */
  readonly doubts: readonly string[]
}

type Outcome = Pick<
  RunResult,
  'verdict' | 'reason' | 'end' | 'metrics' | 'checks' | 'faults' | 'drops'
>

const LOSSLESS = new Set(['delay', 'jitter', 'duplicate', 'throttle'])

function published(check: CheckResult & { timed?: boolean }): CheckResult {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- it is left out
  const { timed, ...result } = check
  return result
}

/** Judges a run that has stopped. `attack` is the name of its attacker, if it has one. */
export function outcomeOf(judge: Judge, run: Circumstances, attack: string | undefined): Outcome {
  const { hits } = judge
  const { startMs, endMs, rules } = run
  const activeFaults = rules.flatMap(({ name, effect }) =>
    hits.isActive(name) && !('nodes' in effect) && !LOSSLESS.has(effect.verb) ? name : [],
  )
  const findings = judge.finish({ reason: run.ending.reason, startMs, endMs, activeFaults })
  const { failure, metrics, drops } = findings
  const unjudged = failure !== undefined && run.ending.reason !== 'error'
  const ending: Ending = unjudged ? { reason: 'error', detail: failure } : run.ending
  const declared = attack === undefined ? rules : [{ name: attack, optional: false }, ...rules]
  const unfired = declared.flatMap(({ name, optional }) =>
    optional || hits.of(name) > 0 ? [] : name,
  )
  const { verdict, reason } = decide(ending, findings, unfired, run.doubts)
  return {
    verdict,
    reason,
    end: ending.reason,
    metrics,
    checks: findings.checks.map(published),
    faults: declared.map(({ name }) => ({ name, hits: hits.of(name) })),
    drops,
  }
}
