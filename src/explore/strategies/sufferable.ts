import { ConfigError } from '../../base/errors.js'
import type { FaultKind } from '../choices.js'
import { baseSetup, type Subject } from '../subject.js'
import { TRIAL_SEED } from './strategy.js'

/** What cannot happen to each kind of member. A stream never loses or repeats a frame. */
const SPARED = {
  app: ['loss', 'duplicate', 'torn-write'],
  program: ['duplicate', 'torn-write', 'clock'],
  external: ['loss', 'delay', 'duplicate', 'torn-write', 'clock'],
} as const satisfies Record<string, readonly FaultKind[]>

export interface Sufferable {
  readonly kinds: readonly FaultKind[]
  /** Whether some traffic is streams or packets, of which a fault cannot pick single messages. */
  readonly opaque: boolean
  /** The kinds that some member cannot suffer. */
  readonly spared: readonly FaultKind[]
}

async function lackedByKernel(): Promise<FaultKind[]> {
  const { kernelFaults } = await import('../../runtime/namespaces/machine.js')
  const { drop, delay } = (await kernelFaults()).lacks
  return [...(drop ? (['loss', 'partition'] as const) : []), ...(delay ? (['delay'] as const) : [])]
}

/** The kinds of fault that were asked for, or else the usual ones that every member can suffer. */
export async function sufferable(
  subject: Subject,
  asked: readonly FaultKind[] | undefined,
  usual: readonly FaultKind[],
): Promise<Sufferable> {
  const groups = Object.values((await baseSetup(subject, TRIAL_SEED)).nodes)
  const has = (key: keyof typeof SPARED): boolean =>
    groups.some((group) => group[key] !== undefined)
  const spared = (['app', 'program', 'external'] as const).flatMap((key): FaultKind[] =>
    has(key) ? [...SPARED[key]] : [],
  )
  if (has('program')) spared.push(...(await lackedByKernel()))
  const kinds = usual.filter((kind) => !spared.includes(kind))
  const refused = asked?.find((kind) => spared.includes(kind))
  if (refused !== undefined) {
    throw new ConfigError(
      `the members of "${subject.scenario.name}" cannot suffer the fault "${refused}" here; try --faults ${kinds.join()}`,
    )
  }
  return { kinds: asked ?? kinds, opaque: spared.length > 0, spared }
}
