import type { FaultPlan, PlannedFault } from './plans/fault-plan.js'
import { runUnder, symptomOf, type Subject } from './subject.js'

/** Milder forms of a fault: with one receiver fewer. */
function milder(fault: PlannedFault): PlannedFault[] {
  if (fault.kind !== 'omit' && fault.kind !== 'mutate' && fault.kind !== 'block') return []
  const { to } = fault
  return to.length > 1 ? to.map((_, at) => ({ ...fault, to: to.toSpliced(at, 1) })) : []
}

function* simpler(faults: readonly PlannedFault[]): Generator<PlannedFault[]> {
  for (const at of faults.keys()) yield faults.toSpliced(at, 1)
  for (const [at, fault] of faults.entries()) {
    for (const other of milder(fault)) yield faults.with(at, other)
  }
}

/** Takes faults out of a failing plan until it would not fail the same way without any one more. */
export async function shrink(
  subject: Subject,
  failing: FaultPlan,
  symptom: string,
): Promise<FaultPlan> {
  for (const faults of simpler(failing.faults)) {
    const plan = { ...failing, faults }
    if (symptomOf(await runUnder(subject, plan)) === symptom) return shrink(subject, plan, symptom)
  }
  return failing
}
