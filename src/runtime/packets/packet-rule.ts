import { ConfigError } from '../../base/errors.js'
import type { RuleData } from '../../faults/rule-data.js'
import { faultTypeOf, linkFaultOf, type LinkFault } from '../../faults/view.js'
import type { Plan } from '../../scenario/plan.js'
import type { KernelFault, KernelSupport } from './support.js'

/** A fault on the links that have a program at either end. */
export interface PacketRule extends LinkFault {
  readonly name: string
  readonly needs: KernelFault
}

const NEEDS = {
  partition: 'drop',
  loss: 'drop',
  throttle: 'bandwidth',
  delay: 'delay',
  jitter: 'delay',
} as const

/** Why a rule that is no fault of links cannot work among these programs, if it cannot. */
function whyNotOnNodes(rule: RuleData, plan: Plan, programs: Set<string>): string | undefined {
  const type = faultTypeOf(rule)
  if (type === 'crash' || type === 'power-cut' || type === 'pause') return undefined
  if (type === 'clock' || type === 'disk') {
    const nodes = 'nodes' in rule.effect ? rule.effect.nodes : []
    const named = nodes.find((node) => programs.has(node))
    return named && `${named} is a program, whose clock and disk are the machine's`
  }
  // Other members can have rules that read their messages.
  if (type === 'message' && programs.size < plan.instances.length) return undefined
  return (
    'the kernel sees only packets: match by from(), to() and one atPercent(), ' +
    'and use drop(), delay(), jitter() or throttle()'
  )
}

/** What the kernel is to do for a rule, if anything. It refuses a rule that the kernel cannot apply. */
export function packetRuleOf(
  rule: RuleData,
  plan: Plan,
  { lacks }: KernelSupport,
): PacketRule | undefined {
  const refusal = (why: string): ConfigError =>
    new ConfigError(`the fault "${rule.name}" cannot be applied to programs: ${why}`)
  const programs = new Set(plan.instances.flatMap(({ name, program }) => (program ? name : [])))
  const fault = linkFaultOf(rule, plan.vocabulary.nodes)
  if (!fault) {
    const why = whyNotOnNodes(rule, plan, programs)
    if (why !== undefined) throw refusal(why)
    return undefined
  }
  const links = fault.links.filter((ends) => ends.some((end) => programs.has(end)))
  if (links.length === 0) return undefined
  if (fault.action === 'hold') throw refusal('packets cannot be held; use partition()')
  const needs = NEEDS[fault.action]
  if (needs !== 'drop' && fault.percent < 100) throw refusal('only drop() can take atPercent()')
  if (lacks[needs] !== undefined) throw refusal(lacks[needs])
  return { ...fault, links, needs, name: rule.name }
}
