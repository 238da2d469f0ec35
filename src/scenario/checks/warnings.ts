import { toMs } from '../../base/duration.js'
import type { Plan } from '../plan.js'
import { blaming } from './user-code.js'

/** A plan's own warnings, and one for each check that cannot fail as the scenario is written. */
export function warningsOf({ setup, info, deadlineMs }: Plan): string[] {
  const { until, script, checks = [], warnings = [] } = setup
  const byClock = until !== undefined && typeof until !== 'object' && !script
  const length = { lengthMs: byClock ? toMs(until) : undefined, deadlineMs }
  const toothless = checks.flatMap(({ name, cannotFail }) => {
    const check = `the check "${name}"`
    const why = blaming(check, () => cannotFail?.(info, length))
    return why === undefined ? [] : `${check} cannot fail: ${why}`
  })
  return [...warnings, ...toothless]
}
