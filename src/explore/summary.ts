import { printable } from '../base/text.js'
import { section, TONES, type Paint } from '../scenario/summary.js'
import { describeFault } from './plans/fault-plan.js'
import type { SearchResult, Smallest } from './result.js'

const STOPS = {
  complete: '',
  'first-failure': '; stopped at the first failure',
  budget: '; stopped when the budget ran out',
  interrupted: '; interrupted',
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

/** One sentence on what a search came to. */
export function headline(result: SearchResult): string {
  const { runs, failures, inconclusive, errors, runsPerSecond, stopped } = result
  const counts = [counted(failures, 'failure'), `${inconclusive} inconclusive`]
  if (errors > 0) counts.push(counted(errors, 'error'))
  return `${counted(runs, 'run')}: ${counts.join(', ')} (${runsPerSecond} a second)${STOPS[stopped]}`
}

function smallestRows({ run, seed, faults, reason, plan }: Smallest): string[] {
  const { twins = [], leaders = [] } = plan.schedule ?? {}
  const led = new Set(leaders).size === 1 ? leaders.slice(0, 1) : leaders
  return [
    `run ${run} (seed ${seed}), shrunk to ${counted(faults, 'fault')}`,
    ...(plan.schedule ? [`  twins: ${twins.join() || 'none'}; leaders: ${led.join()}`] : []),
    ...plan.faults.map((fault) => `  ${describeFault(fault)}`),
    reason.split('\n')[0] ?? '',
  ]
}

/** A search's result as lines for a person to read. */
export function summarizeSearch(result: SearchResult): string[] {
  return paintSearch(result, (_, text) => text)
}

/** The same lines, marked up for a terminal. */
export function paintSearch(result: SearchResult, paint: Paint): string[] {
  const { verdict, scenario, search, shard, symptoms, smallest, notes } = result
  const part = shard.count > 1 ? `, shard ${shard.index}/${shard.count}` : ''
  const inputs = paint(
    'faint',
    `(${search.strategy} on ${search.runtime}, seed ${search.seed}${part})`,
  )
  const rows = (title: string, lines: readonly (string | null | undefined)[]): string[] =>
    section(title, lines.filter((line) => typeof line === 'string').map(printable))
  const details = [
    ...rows(
      'broke',
      Object.entries(symptoms).map(([check, count]) => `${check}: ${counted(count, 'run')}`),
    ),
    ...rows('smallest', smallest ? smallestRows(smallest) : []),
    ...rows('notes', notes),
    ...rows('trace', [smallest?.trace]),
    ...rows('repeat', [smallest?.repeat]),
  ]
  return [
    `${paint(TONES[verdict], verdict.toUpperCase())} ${printable(scenario)} ${inputs}`,
    headline(result),
    ...(details.length > 0 ? ['', ...details] : []),
  ]
}
