import { formatMs } from '../../base/duration.js'
import { builtInCheck, startCheck, type Check, type Measure } from '../../scenario/checks/check.js'
import { trusted } from '../../scenario/checks/user-code.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import { calmAfterMs, faultyIn, twinsOf, type FaultPlan } from './fault-plan.js'
import { LIE_TOLD } from './liar.js'

/** A check on timing, whose clock starts only when the planned faults are over. */
function afterFaults(check: Check, calmMs: number): Check {
  const watch: Check['watch'] = (run) => {
    const checker = startCheck(check, run)
    let calmAtMs: number | undefined
    let index = 0
    return {
      ...checker,
      onEvent(event) {
        index = event.index
        if (event.kind === 'start') calmAtMs ??= event.timeMs + calmMs
        const breach = checker.onEvent?.(event)
        return event.timeMs >= (calmAtMs ?? 0) ? breach : undefined
      },
      onEnd(end) {
        const startMs = end.startMs + calmMs
        const cutShort = end.reason === 'broken' || end.reason === 'engine-error'
        const inTime = end.reason === 'finished' && end.endMs < startMs
        if (cutShort || (inTime && check.kind !== 'eventually')) return undefined
        // Lies and late messages end without an event, and `progress` counts from the last one.
        if (!inTime) checker.onEvent?.({ index, timeMs: startMs, node: 'runner', kind: 'trigger' })
        const breach = checker.onEnd?.(inTime ? end : { ...end, startMs })
        if (typeof breach !== 'string' || calmMs === 0) return breach
        return `${breach} (after ${formatMs(calmMs)} of planned faults)`
      },
    }
  }
  return { ...check, watch: trusted(watch) }
}

function recovers(name: string, calmMs: number): Check {
  const watch: Check['watch'] = () => ({
    onEnd({ reason }) {
      const since = calmMs > 0 ? `the faults ended at ${formatMs(calmMs)}, but ` : ''
      if (reason === 'stuck') return `${since}the run got stuck before its end`
      return reason === 'deadline' ? `${since}the run never reached its end` : undefined
    },
  })
  return builtInCheck(name, watch, { timed: true })
}

/** Whether a scenario has trouble of its own that may never end, so that it is owed no progress. */
function isTroubled({ attacker, faults = [], checks = [] }: ScenarioSetup): boolean {
  const endless = faults.some(({ data }) => data.until === undefined)
  return attacker !== undefined || endless || checks.some(({ expected }) => !expected)
}

/**
 * The checks of a planned run. One that the scenario expects to break finds nothing new. Twins never
 * stop being faulty, so timing is not judged beside them. Under `auto` a liar brings no check of
 * progress either: a broadcast whose sender lies, say, is right never to deliver.
 */
export function plannedChecks(given: ScenarioSetup, base: ScenarioSetup, plan: FaultPlan): Check[] {
  const own = (base.checks ?? []).filter(({ expected }) => expected)
  const lied = plan.strategy === 'auto' && faultyIn(plan).length > 0
  // With its attacker set aside, a scenario may wait for what can no longer happen.
  if (plan.schedule || twinsOf(plan).length > 0 || (lied && given.attacker)) {
    return own.filter(({ timed }) => !timed)
  }
  const calmMs = calmAfterMs(plan)
  const checks = own.map((check) => (check.timed ? afterFaults(check, calmMs) : check))
  if (lied || isTroubled(base)) return checks
  const taken = checks.some(({ name }) => name === 'progress')
  return [...checks, recovers(taken ? 'progress after the faults' : 'progress', calmMs)]
}

/** Adds `plannedFaultsFired` to a run's metrics: how many of the named faults did anything. */
export function countFired(names: readonly string[]): Measure {
  return trusted(() => {
    const fired = new Set<unknown>()
    return {
      onEvent({ kind, node, label, data }) {
        if (kind === 'fault') fired.add(label)
        else if (node === 'attacker' && label === LIE_TOLD) fired.add(data)
      },
      onEnd: () => ({ plannedFaultsFired: names.filter((name) => fired.has(name)).length }),
    }
  })
}
