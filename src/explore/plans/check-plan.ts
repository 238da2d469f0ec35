import { ConfigError } from '../../base/errors.js'
import { checkKnown } from '../../base/text.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import { expandInstances } from '../../scenario/schema/instances.js'
import { isLie, nodesIn, twinsOf, type FaultPlan } from './fault-plan.js'
import { applyPlan } from './planned-setup.js'

function checkShape({ strategy, schedule, twins, leaders, faults }: FaultPlan): void {
  if ((strategy === 'twins') !== (schedule !== undefined)) {
    throw new ConfigError('a plan has a "schedule" if its strategy is twins, and only then')
  }
  if (strategy !== 'auto' && (twins ?? leaders)) {
    throw new ConfigError('a plan with "twins" or "leaders" of its own needs the strategy auto')
  }
  if (strategy === 'seeds' && faults.some(isLie)) {
    throw new ConfigError('a plan in which a member lies needs the strategy auto or byzzfuzz')
  }
}

/** Refuses a plan that names what its scenario lacks: such a fault would silently do nothing. */
export function checkPlan(base: ScenarioSetup, plan: FaultPlan): void {
  checkShape(plan)
  const { protocol } = base
  const { definitions } = protocol.messages
  const check = (what: string, words: readonly string[], valid: readonly string[]): void =>
    checkKnown('the plan', what, words, valid)
  const instances = expandInstances(applyPlan(base, plan), {}, {})
  const members = instances.map(({ member }) => member)
  const nodes = instances.map(({ name }) => name)
  check('member', [...twinsOf(plan), ...(plan.schedule?.leaders ?? plan.leaders ?? [])], members)
  if (plan.leaders && !protocol.withLeaders) {
    throw new ConfigError(`"leaders" needs withLeaders in the protocol "${protocol.name}"`)
  }
  for (const fault of plan.faults) {
    const inRounds = 'round' in fault || 'rounds' in fault
    if (inRounds && !protocol.roundOf && !plan.roundFields) {
      throw new ConfigError(
        `a fault by round needs roundOf in the protocol "${protocol.name}", or "roundFields" in the plan`,
      )
    }
    check(isLie(fault) ? 'member' : 'node', nodesIn(fault), isLie(fault) ? members : nodes)
    if (!isLie(fault)) continue
    const [type = ''] = fault.type.split('/')
    check('message type', [type], Object.keys(definitions))
    const fields = Object.keys(definitions[type]?.schema.shape ?? {})
    if (fault.kind === 'mutate') check('field', [String(fault.path[0])], fields)
  }
}
