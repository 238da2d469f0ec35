import { isDeepStrictEqual } from 'node:util'
import { ConfigError } from '../../base/errors.js'
import type { Plan } from '../../scenario/plan.js'
import { describeDifference, type Difference } from '../../trace/compare.js'
import type { RunResult, TraceEvent } from '../../trace/types.js'
import { runPlan } from './run-plan.js'
import type { Run, RunSettings } from './run.js'

function likelySource({ recorded, replayed }: Difference, runs: readonly Run[]): string {
  const escapes = [
    ...new Set(runs.flatMap((run) => [...(run.runtime.simulation?.escapes.values() ?? [])])),
  ]
  const { node = 'the scenario' } = replayed ?? recorded ?? {}
  const own = escapes.find((use) => use.startsWith(`${node} `)) ?? escapes[0]
  return (
    own ??
    `state that outlives a run, such as a module's variable or a file, or a clock or random source that was copied before Turncoat was loaded, in code that ${node} runs or hears from`
  )
}

function unrepeatable(
  result: RunResult,
  event: number,
  difference: Difference,
  source: string,
): RunResult {
  const differs = `two runs of seed ${result.seed} differ from event #${event} on`
  const broke = result.verdict === 'fail' || result.verdict === 'error'
  return {
    ...result,
    verdict: broke ? result.verdict : 'inconclusive',
    reason: `${broke ? `${result.reason}; but it does not repeat: ` : ''}${differs}; the likely source: ${source}`,
    unrepeatable: { event, source },
    repeat: null,
    diagnostics: [...describeDifference(difference), ...result.diagnostics],
  }
}

/**
 * Runs a plan twice, and returns the second result. If the two differ, that is no `pass`, and has
 * `unrepeatable`. Only the second run writes files and is seen by `onEvent`.
 */
export async function runTwice(plan: Plan, settings: RunSettings): Promise<RunResult> {
  const { runtime, onEvent } = settings
  if (runtime !== 'sim' && runtime !== 'sim-gossip') {
    throw new ConfigError(`only runs on sim and sim-gossip repeat exactly, not those on ${runtime}`)
  }
  const runs: Run[] = []
  const keep = (run: Run): void => void runs.push(run)
  const events: TraceEvent[] = []
  const record = (event: TraceEvent): void => void events.push(event)
  const first = await runPlan(plan, { ...settings, out: undefined, onEvent: record }, keep)

  let same = 0
  let differing: TraceEvent | undefined
  const compare = (event: TraceEvent): void => {
    if (!differing && isDeepStrictEqual(event, events[same])) same++
    else differing ??= event
    onEvent?.(event)
  }
  const amend = (second: RunResult): RunResult => {
    if (second.traceDigest === first.traceDigest || settings.signal?.aborted) return second
    const difference = { before: events[same - 1], recorded: events[same], replayed: differing }
    return unrepeatable(second, same, difference, likelySource(difference, runs))
  }
  return runPlan(plan, { ...settings, onEvent: compare, amend }, keep)
}
