import { unreachableFrom } from '../../faults/partition.js'
import type { NodeCommand } from '../../members/command.js'
import type { Plan } from '../../scenario/plan.js'

/** The instances that the partitions among these commands cut off from `self`, either way. */
export function cutOffFrom(self: string, plan: Plan, standing: readonly NodeCommand[]): string[] {
  const { nodes } = plan.vocabulary
  const state = standing.find((command) => command.type === 'rules')
  if (!state) return []
  return [...plan.rules, ...state.added].flatMap(({ effect }, at) => {
    if (state.phases[at] !== 'on' || !('groups' in effect)) return []
    const deaf = nodes.filter((other) => unreachableFrom(other, effect, nodes).includes(self))
    return [...unreachableFrom(self, effect, nodes), ...deaf]
  })
}
