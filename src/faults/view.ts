import { unreachableFrom } from './partition.js'
import type { RuleData } from './rule-data.js'
import type { Test } from './test.js'

/** What can be done to traffic without reading it. */
export type LinkAction = 'partition' | 'hold' | 'loss' | 'delay' | 'jitter' | 'throttle'

/** What a rule asks of a member or a runtime. Only engines can suffer `message` and `disk`. */
export type FaultType = LinkAction | 'crash' | 'power-cut' | 'pause' | 'clock' | 'disk' | 'message'

/** A rule that looks at nothing but sender and receiver, for a stream or a kernel to apply. */
export interface LinkFault {
  readonly action: LinkAction
  /** The links that it covers, each in one direction. */
  readonly links: readonly (readonly [from: string, to: string])[]
  /** The share of the traffic that it acts on. */
  readonly percent: number
  /** The delay, or the most jitter. Otherwise 0. */
  readonly ms: number
  /** The limit of `throttle`. Otherwise Infinity. */
  readonly bytesPerSecond: number
}

/** The chance that a test matches traffic on a link. NaN if that depends on what the traffic is. */
function chanceOn(test: Test, from: string, to: string): number {
  switch (test.op) {
    case 'all':
      return test.of.reduce((chance, part) => chance * chanceOn(part, from, to), 1)
    case 'any':
      return 1 - test.of.reduce((miss, part) => miss * (1 - chanceOn(part, from, to)), 1)
    case 'not':
      return 1 - chanceOn(test.of[0], from, to)
    case 'percent':
      return test.percent / 100
    case 'in':
      if (test.field === 'kind') return test.values.includes('message') ? 1 : NaN
      if (test.field === 'from') return Number(test.values.includes(from))
      return test.field === 'to' ? Number(test.values.includes(to)) : NaN
    default:
      return NaN
  }
}

function linkActionOf({ effect, match }: RuleData): LinkAction | undefined {
  const { verb } = effect
  if (verb === 'partition' || verb === 'hold') return verb
  if (Number.isNaN(chanceOn(match, '', ''))) return undefined
  if (verb === 'delay') return effect.remangle ? undefined : verb
  if (verb === 'jitter' || verb === 'throttle') return verb
  return verb === 'drop' ? 'loss' : undefined
}

export function faultTypeOf(rule: RuleData): FaultType {
  const { verb } = rule.effect
  if (verb === 'crash' || verb === 'power-cut' || verb === 'pause') return verb
  if (verb === 'shift-clock') return 'clock'
  return verb === 'torn-write' ? 'disk' : (linkActionOf(rule) ?? 'message')
}

/** A rule as a fault of links. Undefined if it is none, or gives its links different chances. */
export function linkFaultOf(rule: RuleData, instances: readonly string[]): LinkFault | undefined {
  const action = linkActionOf(rule)
  if (action === undefined) return undefined
  const { effect, match } = rule
  const receivers = (from: string): readonly string[] =>
    'groups' in effect
      ? unreachableFrom(from, effect, instances)
      : instances.filter((to) => to !== from && chanceOn(match, from, to) > 0)
  const links = instances.flatMap((from) => receivers(from).map((to) => [from, to] as const))
  const [chance = 1, other] = new Set(links.map(([from, to]) => chanceOn(match, from, to)))
  if (other !== undefined) return undefined
  return {
    action,
    links,
    percent: Number((100 * chance).toPrecision(12)),
    ms: 'ms' in effect ? effect.ms : 0,
    bytesPerSecond: 'bytesPerSecond' in effect ? effect.bytesPerSecond : Infinity,
  }
}

/** A rule's links grow as the square of the nodes, so all nodes of a plan share one index of them. */
const indexes = new WeakMap<RuleData, { fault: LinkFault | undefined; links: Set<string> }>()

/** The fault that a plan's rule puts on one link, if any. */
export function faultOnLink(
  rule: RuleData,
  instances: readonly string[],
  [from, to]: LinkFault['links'][number],
): LinkFault | undefined {
  let index = indexes.get(rule)
  if (!index) {
    const fault = linkFaultOf(rule, instances)
    index = { fault, links: new Set(fault?.links.map((ends) => ends.join(' '))) }
    indexes.set(rule, index)
  }
  return index.links.has(`${from} ${to}`) ? index.fault : undefined
}
