import { dirname, join } from 'node:path'
import { ConfigError } from './base/errors.js'
import type { MuxerName, RouterName } from './p2p/options.js'
import { runTwice } from './runtime/runner/determinism.js'
import { claimOutFolder, withOutFolder } from './runtime/runner/out-folder.js'
import { runPlan } from './runtime/runner/run-plan.js'
import type { RunSettings } from './runtime/runner/run.js'
import { launchTestnet, type Testnet } from './runtime/runner/testnet.js'
import { needsAddress, parseRuntime } from './runtime/runtimes.js'
import { warningsOf } from './scenario/checks/warnings.js'
import { dataFileOf, findScenario } from './scenario/load/load.js'
import type { DataTarget, Located, ScenarioTarget } from './scenario/load/load.js'
import { createPlan, type Inputs, type Plan } from './scenario/plan.js'
import type { RuntimeName } from './scenario/scenario.js'
import { checkKeys, keysOf } from './base/text.js'
import { ScenarioFailedError } from './scenario/summary.js'
import type { RunResult, TraceEvent } from './trace/types.js'

/** Options of `runScenario`, `assertScenario` and `startTestnet`. */
export interface RunOptions {
  /** Default: the scenario's own, or else `process`. */
  readonly runtime?: RuntimeName
  /** Default: 1, or a saved plan's own. */
  readonly seed?: number
  /** Values for the scenario's parameters. For an experiment file, overrides by dotted path. */
  readonly params?: Readonly<Record<string, unknown>>
  /** The gossipsub router of every node. Default: what the scenario sets, or else `chainsafe`. */
  readonly router?: RouterName
  /** The stream multiplexer of every node. Default: what the scenario sets, or else `yamux`. */
  readonly muxer?: MuxerName
  /**
   * The folder for `result.json`, `trace.pb.gz`, `report.html` and `logs/`. Those of an earlier run
   * are deleted, and a folder that another run is using is refused. Default: no files.
   */
  readonly out?: string
  /** Interrupts the run, which then ends as an error and leaves nothing behind. */
  readonly signal?: AbortSignal
  /** Called for each event of the trace, in order. */
  readonly onEvent?: (event: TraceEvent) => void
  /** Told of each stage, such as "running". The text is for people, and may change. */
  readonly onProgress?: (text: string) => void
  /** Told of each doubt: about the scenario or these options before the run, and about the run after it. */
  readonly onWarning?: (text: string) => void
  /**
   * Makes a simulated run twice. If the two differ, the result is no `pass`, and its `unrepeatable`
   * gives the first event that differs and the likely source. Not for `startTestnet`.
   */
  readonly checkDeterminism?: boolean
}

// prettier-ignore
const OPTION_KEYS = keysOf<RunOptions>({
  runtime: 0, seed: 0, params: 0, router: 0, muxer: 0, out: 0, signal: 0, onEvent: 0,
  onProgress: 0, onWarning: 0, checkDeterminism: 0,
})

async function findTarget(
  target: ScenarioTarget,
  inputs: Inputs,
  runtime: RuntimeName | undefined,
  askedSeed: number | undefined,
): Promise<Located & Partial<DataTarget>> {
  const file = dataFileOf(target)
  if (file === undefined) return findScenario(target)
  if (/\.json$/i.test(file)) {
    const { isPlanFile, planTarget } = await import('./explore/plans/plan-file.js')
    if (isPlanFile(file)) return planTarget(file, { ...inputs, seed: askedSeed }, runtime)
  }
  return (await import('./scoring/target.js')).experimentTarget(file, inputs, runtime)
}

function idleOptions({ router, muxer }: RunOptions, runtime: RuntimeName): string[] {
  const idle = [
    router && runtime === 'sim' && 'router',
    muxer && (runtime === 'sim' || runtime === 'sim-gossip') && 'muxer',
  ]
  return idle.flatMap((what) =>
    what ? `${runtime} has no ${what}, so choosing one does nothing` : [],
  )
}

/** Finds a scenario and fills in its parameters. */
export async function prepare(
  target: ScenarioTarget,
  options: RunOptions,
): Promise<{ plan: Plan; settings: RunSettings }> {
  checkKeys('the options object', options, OPTION_KEYS)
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
  for (const warning of [...warningsOf(plan), ...idleOptions(options, runtime)])
    options.onWarning?.(warning)
  return { plan, settings: { runtime, out, signal, onEvent, onProgress, repeat } }
}

/** Writes `report.html` beside the run's trace, if it kept one. */
export async function withReport(result: RunResult): Promise<RunResult> {
  if (result.trace === null) return result
  const { writeReport } = await import('./report/write-report.js')
  await writeReport(result.trace, join(dirname(result.trace), 'report.html'))
  return result
}

/**
 * Runs a scenario and resolves with its result, whatever the verdict. It rejects for bad input.
 *
 * @example
 * ```ts
 * import { runScenario } from 'turncoat'
 *
 * const { verdict, reason } = await runScenario('./scenario.ts', { runtime: 'sim', seed: 7 })
 * ```
 */
export async function runScenario(
  target: ScenarioTarget,
  options: RunOptions = {},
): Promise<RunResult> {
  const { plan, settings } = await prepare(target, options)
  const claim = { nodes: plan.instances, keep: dataFileOf(target) }
  const run = options.checkDeterminism ? runTwice : runPlan
  const result = await withOutFolder(settings.out, claim, async () =>
    withReport(await run(plan, settings)),
  )
  const told = warningsOf(plan)
  for (const warning of result.warnings ?? []) {
    if (!told.includes(warning)) options.onWarning?.(warning)
  }
  return result
}

/**
 * For use in a test: like `runScenario`, but it rejects unless the verdict is `pass`.
 *
 * @example
 * ```ts
 * import { assertScenario } from 'turncoat'
 *
 * for (const seed of [1, 2, 3]) await assertScenario('pbft', { runtime: 'sim', seed })
 * ```
 */
export async function assertScenario(
  target: ScenarioTarget,
  options: RunOptions = {},
): Promise<RunResult> {
  const result = await runScenario(target, options)
  if (result.verdict !== 'pass') throw new ScenarioFailedError(result)
  return result
}

/**
 * Starts a scenario's network for a test to drive, and resolves once its engines have started. The
 * scenario's `until`, `deadline` and `script` play no part.
 *
 * @example
 * ```ts
 * import { drained, startTestnet } from 'turncoat'
 *
 * await using net = await startTestnet('pbft', { runtime: 'sim' })
 * await net.kill('replica-0')
 * await net.waitFor(drained({ by: 'replica-1' }))
 * ```
 */
export async function startTestnet(
  target: ScenarioTarget,
  options: RunOptions = {},
): Promise<Testnet> {
  const { plan, settings } = await prepare(target, options)
  if (options.checkDeterminism) {
    throw new ConfigError('a testnet cannot be run twice; give checkDeterminism to runScenario')
  }
  const release = claimOutFolder(settings.out, { nodes: plan.instances, keep: dataFileOf(target) })
  try {
    return await launchTestnet(plan, settings, (result) => withReport(result).finally(release))
  } catch (error) {
    release()
    throw error
  }
}
