import { prepare } from '../../api.js'
import { ConfigError } from '../../base/errors.js'
import { withOutFolder } from '../../runtime/runner/out-folder.js'
import type { ResultFlags } from '../print-result.js'
import { withProgress } from '../progress.js'
import { bisect, parseRange, type Boundary } from './bisect.js'
import type { SweepPlan } from './plan.js'
import { printSweep } from './print.js'
import { SweepRunner, worstVerdict, type SweepOptions, type SweepResult } from './runner.js'

function withRunner<T>(
  target: string,
  options: SweepOptions,
  work: (runner: SweepRunner) => Promise<T>,
): Promise<T> {
  return withProgress((progress) =>
    withOutFolder(options.out, { keep: target }, () => {
      const runner = new SweepRunner(target, { ...progress, ...options })
      return work(runner).finally(() => runner.close())
    }),
  )
}

/** Runs every combination of values with every seed. Its verdict is the worst of theirs. */
export async function sweepCommand(
  target: string,
  plan: SweepPlan,
  options: SweepOptions,
  flags: ResultFlags,
): Promise<void> {
  const sweep = await withRunner(target, options, async (runner) => {
    await runner.run(plan)
    return runner.finish()
  })
  printSweep(sweep, flags)
}

/** Passes if it finds the boundary. A value holds only if it passes with every seed. */
export async function bisectCommand(
  target: string,
  { range: text, set }: { range: string; set: Readonly<Record<string, string>> },
  options: SweepOptions,
  flags: ResultFlags,
): Promise<void> {
  const range = parseRange(text)
  const { key, ends, unit } = range
  if (Object.hasOwn(set, key)) throw new ConfigError(`--bisect and --set both give ${key}`)
  const { runtime, router, muxer, seeds } = options
  const check = (value: string): Promise<unknown> =>
    prepare(target, { runtime, router, muxer, seed: seeds[0], params: { ...set, [key]: value } })
  for (const end of ends) await check(`${end}${unit}`)
  const [sweep, boundary] = await withRunner(
    target,
    options,
    async (runner): Promise<[SweepResult, Boundary]> => {
      const found = await bisect(
        range,
        async (value) => {
          const runs = await runner.run({ swept: [key], runs: [{ ...set, [key]: value }] })
          return runs.length < seeds.length ? 'error' : worstVerdict(runs)
        },
        (value) =>
          check(value).then(
            () => true,
            () => false,
          ),
      )
      return [runner.finish(found.finding), found]
    },
  )
  const unfound = sweep.verdict === 'error' ? 'error' : 'inconclusive'
  printSweep({ ...sweep, verdict: boundary.found ? 'pass' : unfound }, flags, boundary)
}
