import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { TurncoatError } from '../../base/errors.js'
import { findScenario, loadPlan, ScenarioLoadError } from '../../scenario/load/load.js'
import { repeatCommand } from '../../scenario/load/repeat.js'
import type { Plan } from '../../scenario/plan.js'
import type { RuntimeName } from '../../scenario/scenario.js'
import { compareTraces, describeDifference } from '../../trace/compare.js'
import { describeEvent } from '../../trace/describe.js'
import { openTrace, skimTrace, type Trace } from '../../trace/reader.js'
import type { RunResult, TraceHeader } from '../../trace/types.js'
import { runPlan } from './run-plan.js'
import type { Run, RunSettings } from './run.js'

/** A trace that cannot be run again. */
class ReplayError extends TurncoatError {}

export interface ReplayOptions extends Pick<RunSettings, 'signal' | 'onEvent' | 'onProgress'> {
  /** The index of an event. The run stops once the step that makes this event has ended. */
  readonly stopAt?: number
  /** A name or file, in place of the one in the trace: for a trace from another machine. */
  readonly scenario?: string
}

export interface Replay {
  /**
   * As from a run. If the replay `differs`, the verdict is `error`; if it `stopped`, it is
   * `inconclusive`. Then `reason` names the event, and `diagnostics` says more.
   */
  readonly result: RunResult
  readonly outcome: 'same' | 'differs' | 'stopped' | 'interrupted'
  /** How many events were found equal. */
  readonly compared: number
  /** Why the trace may be missing events, if it may. */
  readonly warning: string | undefined
}

const REPLAYABLE: readonly RuntimeName[] = ['sim', 'sim-gossip']

function runtimeOf(path: string, { runtime, address }: TraceHeader): RuntimeName {
  const known = REPLAYABLE.find((name) => name === runtime)
  if (known) return known
  const again = address && repeatCommand(address, 'sim')
  throw new ReplayError(
    `${path} was recorded on ${runtime}, and only ${REPLAYABLE.join(' and ')} repeat exactly` +
      (again ? `; for a trace that does: ${again}` : ''),
  )
}

async function planOf(
  path: string,
  header: TraceHeader,
  scenario: string | undefined,
): Promise<Plan> {
  if (scenario !== undefined) {
    const { source } = await findScenario(scenario)
    if (source) return loadPlan({ params: {}, seed: header.seed, ...header.address, ...source })
  }
  const remedy = 'name its file with --scenario'
  if (!header.address) {
    throw new ReplayError(
      `${path} comes from a scenario that no module exported; export it, and ${remedy}`,
    )
  }
  return loadPlan(header.address).catch((cause: unknown) => {
    if (!(cause instanceof ScenarioLoadError)) throw cause
    throw new ReplayError(`cannot replay ${path}: ${cause.message}. If it has moved, ${remedy}`, {
      cause,
    })
  })
}

/** Ends a run at an event, and adds that event and the status of each node to `lines`. */
function stopRunAt(run: Run, index: number, lines: string[]): void {
  const stop = async (): Promise<void> => {
    // An event is recorded in the middle of a step, and an engine's state is whole only after it.
    await Promise.resolve()
    lines.push(...(run.launched ? await run.status() : ['No engine has started yet.']))
    run.end({ reason: 'error', detail: `stopped at event #${index}` })
  }
  run.listen((event) => {
    if (event.index !== index) return
    lines.push(describeEvent(event))
    stop().catch((error: unknown) => run.fail(error))
  })
}

/** What has been corrected since a trace was written, and so may be why it does not repeat. */
function corrections({ header, version }: Trace): string[] {
  if (version > 1) return []
  const simulator =
    'Turncoat 0.1 wrote this trace. Since then the simulator runs ticks, global timers and real ' +
    'async work as Node does, and each node has its own stream of Web Crypto. A run whose code ' +
    'uses these may now go otherwise.'
  if (header.runtime !== 'sim-gossip') return [simulator]
  return [
    simulator,
    'Also, the ChainSafe router obeys IDONTWANT, and the ' +
      "presets of Ethereum's and Filecoin's clients have those clients' overlays. A run with gossip " +
      'of 512 bytes or more, or with the preset lighthouse or prysm, now goes otherwise.',
  ]
}

async function judge(
  path: string,
  recorded: Trace,
  replayed: RunResult,
  { stopAt, status }: { stopAt: number | undefined; status: string[] },
): Promise<Omit<Replay, 'warning'>> {
  const again = await openTrace(replayed.trace as string)
  const { compared, difference } = await compareTraces(recorded, again, stopAt)
  if (difference) {
    const reason = `the replay differs from the trace at event #${compared}`
    const diagnostics = [...describeDifference(difference), ...corrections(recorded)]
    return {
      outcome: 'differs',
      compared,
      result: { ...replayed, verdict: 'error', reason, diagnostics },
    }
  }
  const result = {
    ...replayed,
    trace: resolve(path),
    repeat: replayed.repeat ?? recorded.result?.repeat ?? null,
  }
  if (stopAt !== undefined) {
    const stopped = {
      verdict: 'inconclusive',
      reason: `stopped at event #${stopAt}`,
      diagnostics: status,
    } as const
    return { outcome: 'stopped', compared, result: { ...result, ...stopped } }
  }
  const digest = recorded.result?.traceDigest ?? replayed.traceDigest
  if (digest === replayed.traceDigest) return { outcome: 'same', compared, result }
  const reason = `the events are the same, but the trace claims the digest ${digest}`
  return { outcome: 'differs', compared, result: { ...replayed, verdict: 'error', reason } }
}

/**
 * Runs a simulated trace again, into a second file, and compares the two as streams. That file is
 * kept, as the result's `trace`, only if they differ.
 */
export async function replayTrace(path: string, options: ReplayOptions = {}): Promise<Replay> {
  const { stopAt, scenario, ...settings } = options
  const recorded = await openTrace(path)
  const runtime = runtimeOf(path, recorded.header)
  if (stopAt !== undefined) {
    const { count } = await skimTrace(path)
    if (stopAt >= count)
      throw new ReplayError(`${path} has ${count} events, so there is no #${stopAt}`)
  }
  // An experiment or an explored plan runs under a name that its address does not give.
  const plan = {
    ...(await planOf(path, recorded.header, scenario)),
    name: recorded.header.scenario,
  }
  const out = await mkdtemp(join(tmpdir(), 'turncoat-replay-'))
  const status: string[] = []
  let keep = false
  try {
    const replayed = await runPlan(plan, { ...settings, runtime, out }, (run) => {
      if (stopAt !== undefined) stopRunAt(run, stopAt, status)
    })
    if (settings.signal?.aborted) {
      const result = { ...replayed, trace: resolve(path) }
      return { outcome: 'interrupted', compared: 0, result, warning: undefined }
    }
    const replay = await judge(path, recorded, replayed, { stopAt, status })
    keep = replay.outcome === 'differs'
    return { ...replay, warning: recorded.warning }
  } finally {
    if (!keep) await rm(out, { recursive: true, force: true })
  }
}
