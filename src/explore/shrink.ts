import { instanceName } from '../engine/members.js'
import { nodesIn, type FaultPlan, type PlannedFault } from './plans/fault-plan.js'

/** Whether a plan still fails in the way that is being shrunk. */
export type StillFails = (plan: FaultPlan) => Promise<boolean>

/** Milder forms of a fault: with one sender or receiver fewer. */
function* milder(fault: PlannedFault): Generator<PlannedFault> {
  for (const key of ['to', 'from']) {
    const names: unknown = Reflect.get(fault, key)
    if (!Array.isArray(names) || names.length < 2) continue
    for (const at of names.keys()) yield { ...fault, [key]: names.toSpliced(at, 1) }
  }
}

/** The plan with leaders that nobody dictates, or with one twin fewer. */
function* plainer(plan: FaultPlan): Generator<FaultPlan> {
  const { leaders, twins = [], ...rest } = plan
  if (leaders) {
    yield { ...rest, ...(twins.length > 0 && { twins }) }
    return
  }
  const named = new Set(plan.faults.flatMap(nodesIn))
  for (const twin of twins.filter((member) => !named.has(instanceName(member, 1)))) {
    const others = twins.filter((member) => member !== twin)
    yield others.length > 0 ? { ...rest, twins: others } : rest
  }
}

/** Tries to do without each stretch of faults, from long stretches down to single faults. */
async function withFewerFaults(failing: FaultPlan, stillFails: StillFails): Promise<FaultPlan> {
  let plan = failing
  for (let size = Math.max(1, plan.faults.length >> 2); size >= 1; size >>= 1) {
    for (let at = 0; at < plan.faults.length;) {
      const smaller = { ...plan, faults: plan.faults.toSpliced(at, size) }
      if (await stillFails(smaller)) plan = smaller
      else at += size
    }
  }
  return plan
}

async function withMilderFaults(failing: FaultPlan, stillFails: StillFails): Promise<FaultPlan> {
  let plan = failing
  for (let at = 0; at < plan.faults.length;) {
    const before = plan
    const options = [...milder(plan.faults[at] as PlannedFault)]
    plan = await firstFailing(
      plan,
      options.map((each) => ({ ...before, faults: before.faults.with(at, each) })),
      stillFails,
    )
    if (plan === before) at++
  }
  return firstFailing(plan, plainer(plan), stillFails)
}

async function firstFailing(
  otherwise: FaultPlan,
  plans: Iterable<FaultPlan>,
  stillFails: StillFails,
): Promise<FaultPlan> {
  for (const plan of plans) if (await stillFails(plan)) return plan
  return otherwise
}

/** Takes from a failing plan until it would not fail the same way without any one thing more. */
export async function shrink(failing: FaultPlan, stillFails: StillFails): Promise<FaultPlan> {
  const plan = await withMilderFaults(await withFewerFaults(failing, stillFails), stillFails)
  return plan === failing ? plan : shrink(plan, stillFails)
}
