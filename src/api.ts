import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ConfigError, TurncoatError } from './codec/errors.js'
import type { MuxerName, RouterName } from './p2p/options.js'
import { runPlan } from './runtime/run-plan.js'
import type { RunSettings } from './runtime/run.js'
import { needsAddress, parseRuntime } from './runtime/runtimes.js'
import { launchTestnet, type Testnet } from './runtime/testnet.js'
import { checkKeys, keysOf } from './scenario/known-keys.js'
import { DATA_FILE, findScenario, locate, type DataTarget, type Located } from './scenario/load.js'
import { createPlan, type Inputs, type Plan } from './scenario/plan.js'
import type { RuntimeName, Scenario } from './scenario/scenario.js'
import { summarize } from './scenario/summary.js'
import type { RunResult, TraceEvent } from './trace/types.js'

export interface RunOptions {
  /** Default: the scenario's own, or else `process`. */
  readonly runtime?: RuntimeName
  /** Default: 1, or a saved plan's own. */
  readonly seed?: number
  /** Values for the scenario's parameters. For an experiment file, overrides by dotted path. */
  readonly params?: Readonly<Record<string, unknown>>
  /** Replaces what the scenario sets. */
  readonly router?: RouterName
  /** Replaces what the scenario sets. */
  readonly muxer?: MuxerName
  /** The folder for `result.json`, `trace.pb.gz`, `report.html` and `logs/`. Default: no files. */
  readonly out?: string
  /** Interrupts the run, which then ends as an error and leaves nothing behind. */
  readonly signal?: AbortSignal
  readonly onEvent?: (event: TraceEvent) => void
  readonly onProgress?: (text: string) => void
  /** Told of each of the scenario's warnings before it starts. */
  readonly onWarning?: (text: string) => void
}

/** A scenario, a built-in one's name, a file that exports one (`file#export`), an experiment or a plan. */
export type ScenarioTarget = Scenario | string | URL

/** Thrown by `assertScenario`. Its message is the run's summary, with the line that repeats it. */
export class ScenarioFailedError extends TurncoatError {
  constructor(readonly result: RunResult) {
    super(summarize(result).join('\n'))
  }
}

// prettier-ignore
const OPTION_KEYS = keysOf<RunOptions>({
  runtime: 0, seed: 0, params: 0, router: 0, muxer: 0, out: 0, signal: 0, onEvent: 0,
  onProgress: 0, onWarning: 0,
})

async function findTarget(
  target: Scenario | string,
  inputs: Inputs,
  runtime: RuntimeName | undefined,
  askedSeed: number | undefined,
): Promise<Located & Partial<DataTarget>> {
  if (typeof target !== 'string') return { scenario: target, source: await locate(target) }
  if (!DATA_FILE.test(target)) return findScenario(target)
  if (/\.json$/i.test(target)) {
    const { isPlanFile, planTarget } = await import('./explore/plan-file.js')
    if (isPlanFile(target)) return planTarget(target, { ...inputs, seed: askedSeed }, runtime)
  }
  return (await import('./scoring/target.js')).experimentTarget(target, inputs, runtime)
}

/** Finds a scenario and fills in its parameters. */
export async function prepare(
  given: ScenarioTarget,
  options: RunOptions,
): Promise<{ plan: Plan; settings: RunSettings }> {
  checkKeys('the options object', options, OPTION_KEYS)
  const target = given instanceof URL ? fileURLToPath(given) + given.hash : given
  const { seed = 1, params = {}, router, muxer, out, signal, onEvent, onProgress } = options
  const inputs = { seed, params, ...(router && { router }), ...(muxer && { muxer }) }
  const asked = options.runtime === undefined ? undefined : parseRuntime(options.runtime)
  const found = await findTarget(target, inputs, asked, options.seed)
  const { scenario, source, repeat, warnings } = found
  const runtime = asked ?? parseRuntime(scenario.runtime ?? 'process')
  if (!source && needsAddress(runtime)) {
    throw new ConfigError(
      `on ${runtime} every node loads the scenario "${scenario.name}" itself: ` +
        'export it from a module of its own, or run it on sim, sim-gossip or local',
    )
  }
  const own = { params: found.params ?? params, seed: found.seed ?? seed }
  const built = await createPlan(scenario, { ...inputs, ...own }, source)
  const plan = warnings ? { ...built, setup: { ...built.setup, warnings } } : built
  for (const warning of plan.setup.warnings ?? []) options.onWarning?.(warning)
  return { plan, settings: { runtime, out, signal, onEvent, onProgress, repeat } }
}

/** Writes `report.html` beside the run's trace, if it kept one. */
export async function withReport(result: RunResult): Promise<RunResult> {
  if (result.trace === null) return result
  const { writeReport } = await import('./report/write-report.js')
  await writeReport(result.trace, join(dirname(result.trace), 'report.html'))
  return result
}

/** Runs a scenario and resolves with its result, whatever the verdict. It rejects for bad input. */
export async function runScenario(
  target: ScenarioTarget,
  options: RunOptions = {},
): Promise<RunResult> {
  const { plan, settings } = await prepare(target, options)
  return withReport(await runPlan(plan, settings))
}

/** For use in a test: like `runScenario`, but it rejects unless the verdict is `pass`. */
export async function assertScenario(
  target: ScenarioTarget,
  options: RunOptions = {},
): Promise<RunResult> {
  const result = await runScenario(target, options)
  if (result.verdict !== 'pass') throw new ScenarioFailedError(result)
  return result
}

/** Starts a scenario's network, and resolves once its engines have started. */
export async function startTestnet(
  target: ScenarioTarget,
  options: RunOptions = {},
): Promise<Testnet> {
  const { plan, settings } = await prepare(target, options)
  return launchTestnet(plan, settings, withReport)
}
