import { writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { runScenario, type RunOptions } from '../api.js'
import { ConfigError, errorText } from '../base/errors.js'
import { printable } from '../base/text.js'
import { EXIT_CODES } from '../scenario/checks/verdict.js'
import { runCases, writeJunit } from './junit.js'
import type { ResultFlags } from './print-result.js'
import { SWEEP_RUNS_MAX, type SweepPlan } from './sweep-plan.js'
import { sweepCsv, sweepTable, type SweepRun } from './sweep-table.js'
import { paint, printJson, printLines } from './terminal.js'

export interface SweepResult {
  readonly verdict: SweepRun['verdict']
  readonly csv: string
  readonly runs: readonly SweepRun[]
}

const WORST_FIRST = ['error', 'fail', 'inconclusive'] as const

/** Runs each set of parameters with each seed, into a numbered folder of `out`. */
export async function runSweep(
  target: string,
  plan: SweepPlan,
  seeds: readonly (number | undefined)[],
  options: RunOptions & { readonly out: string },
): Promise<SweepResult> {
  const inputs = plan.runs.flatMap((params) => seeds.map((seed) => ({ params, seed })))
  if (inputs.length > SWEEP_RUNS_MAX) {
    throw new ConfigError(`the sweep has ${inputs.length} runs, and the limit is ${SWEEP_RUNS_MAX}`)
  }
  const csv = resolve(options.out, 'sweep.csv')
  const runs: SweepRun[] = []
  for (const { params, seed } of inputs) {
    const number = runs.length + 1
    const result = await runScenario(target, {
      ...options,
      params,
      seed,
      out: join(options.out, String(number)),
      onProgress: (text) => options.onProgress?.(`run ${number} of ${inputs.length}, ${text}`),
    })
    const set = Object.fromEntries(plan.swept.map((key) => [key, params[key] ?? '']))
    runs.push({ set, ...result })
    // After every run, so that a sweep which is cut short keeps what it has found.
    try {
      writeFileSync(csv, sweepCsv(runs))
    } catch (cause) {
      throw new ConfigError(`cannot write ${csv}: ${errorText(cause)}`, { cause })
    }
    if (options.signal?.aborted) break
  }
  const worst = WORST_FIRST.find((verdict) => runs.some((run) => run.verdict === verdict))
  return { verdict: runs.length < inputs.length ? 'error' : (worst ?? 'pass'), csv, runs }
}

/** Prints a sweep's comparison, and makes its worst verdict the exit code. */
export function printSweep(sweep: SweepResult, flags: ResultFlags): void {
  const { runs, csv } = sweep
  const reasons = runs.flatMap(({ verdict, reason }, index) =>
    verdict === 'pass' ? [] : [`run ${index + 1}: ${printable(reason.split('\n')[0] ?? '')}`],
  )
  const saved = `Every metric is in ${printable(csv)}, and each run's files are beside it.`
  if (flags.json) printJson(sweep)
  else printLines([...sweepTable(runs), '', ...reasons, paint('faint', saved)])
  process.exitCode = EXIT_CODES[sweep.verdict]
  if (flags.junit === undefined) return
  const cases = runs.flatMap((run) => {
    const values = Object.entries({ ...run.set, seed: run.seed }).map((entry) => entry.join('='))
    return runCases({ ...run, scenario: `${run.scenario} (${values.join(', ')})` })
  })
  writeJunit(flags.junit, runs[0]?.scenario ?? 'sweep', cases)
}
