import { counting, firstLine, printable } from '../base/text.js'
import { section, TONES, type Paint } from '../scenario/summary.js'
import { neverReached } from './coverage.js'
import { describePlan } from './plans/describe-fault.js'
import type { Finding, SearchResult } from './result.js'

const STOPS = {
  complete: '',
  'first-failure': '; stopped at the first failure',
  budget: '; stopped when the budget ran out',
  interrupted: '; interrupted',
}

/** One sentence on what a search came to. */
export function headline(result: SearchResult): string {
  const { runs, failures, inconclusive, errors, runsPerSecond, stopped } = result
  const counts = [counting(failures, 'failure'), `${inconclusive} inconclusive`]
  if (errors > 0) counts.push(counting(errors, 'error'))
  return `${counting(runs, 'run')}: ${counts.join(', ')} (${runsPerSecond} a second)${STOPS[stopped]}`
}

export function describeInputs({ search, shard }: SearchResult): string {
  const part = shard.count > 1 ? `, shard ${shard.index}/${shard.count}` : ''
  return `${search.strategy} on ${search.runtime}, seed ${search.seed}${part}`
}

export function describeShrinking({ run, seed, faults, repeats }: Finding): string {
  const rate = repeats
    ? `, which failed in ${repeats.failed} of ${counting(repeats.runs, 'run')}`
    : ''
  return `run ${run} (seed ${seed}), shrunk to ${counting(faults, 'fault')}${rate}`
}

/** What no run reached, a line for each sort of thing. */
export function describeGaps({ coverage }: SearchResult): string[] {
  const gaps = {
    'message types': coverage.messageTypes,
    observations: coverage.observations,
    situations: coverage.sometimes,
    'faults of the scenario': coverage.ownFaults,
  }
  return Object.entries(gaps).flatMap(([what, counts]) => {
    const names = neverReached(counts)
    return names.length > 0 ? `${what}: ${names.join(', ')}` : []
  })
}

/** Whether a longer search would still be learning. */
export function describeLearning({ behaviours }: SearchResult): string | undefined {
  const [runs, total] = behaviours.at(-1) ?? []
  if (runs === undefined || total === undefined) return undefined
  const [before = 0, known = 0] = behaviours.findLast(([at]) => at <= 0.8 * runs) ?? []
  return `${counting(total, 'behaviour')}, ${total - known} of them new in the last ${counting(runs - before, 'run')}`
}

function rows(title: string, lines: readonly (string | null | undefined)[]): string[] {
  return section(title, lines.filter((line) => typeof line === 'string').map(printable))
}

function findingRows(finding: Finding): string[] {
  const { symptom, runs, plan, reason, status, trace, report, repeat } = finding
  return [
    '',
    ...rows('broke', [`${symptom}: ${counting(runs, 'run')}`]),
    ...rows('smallest', [
      describeShrinking(finding),
      ...describePlan(plan).map((line) => `  ${line}`),
      firstLine(reason),
    ]),
    ...rows('status', status),
    ...rows('trace', [trace]),
    ...rows('report', [report]),
    ...rows('repeat', [repeat]),
  ]
}

/** A search's result as lines for a person to read. */
export function summarizeSearch(result: SearchResult): string[] {
  return paintSearch(result, (_, text) => text)
}

/** The same lines, marked up for a terminal. */
export function paintSearch(result: SearchResult, paint: Paint): string[] {
  const { verdict, reason, scenario, findings, coverage, untried, notes, page } = result
  const tried = Object.entries(coverage.faults).sort((a, b) => b[1] - a[1])
  const details = [
    ...rows('why', verdict === 'pass' || verdict === 'fail' ? [] : [reason]),
    ...rows('tried', [
      tried.map(([kind, runs]) => `${kind} ${runs}`).join(', ') || undefined,
      describeLearning(result),
    ]),
    ...rows('untried', untried),
    ...rows('unseen', describeGaps(result)),
    ...rows('notes', notes),
    ...rows('page', [page]),
  ]
  return [
    `${paint(TONES[verdict], verdict.toUpperCase())} ${printable(scenario)} ${paint('faint', `(${describeInputs(result)})`)}`,
    headline(result),
    ...findings.flatMap(findingRows),
    ...(details.length > 0 ? ['', ...details] : []),
  ]
}
