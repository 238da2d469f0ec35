import type { Plan } from '../scenario/plan.js'
import type { Instance } from '../scenario/schema/instances.js'
import { appKind } from './app/app-kind.js'
import { engineKind } from './engine/engine-kind.js'
import { externalKind } from './external/external-kind.js'
import type { MemberKind } from './kind.js'
import { programKind } from './program/program-kind.js'

export function kindOf(instance: Instance): MemberKind {
  if (instance.program) return programKind
  if (instance.app !== undefined) return appKind
  return instance.external ? externalKind : engineKind
}

/** Loads what these instances need, in a process that is about to start them. */
export async function prepareKinds(plan: Plan, instances = plan.instances): Promise<void> {
  for (const kind of new Set(instances.map(kindOf))) {
    await kind.prepare?.(
      plan,
      instances.filter((instance) => kindOf(instance) === kind),
    )
  }
}
