import { z, type Message, type ScenarioSetup } from 'turncoat'

/** A bug that can be planted in a protocol of the corpus. */
export interface Bug<M extends Message = Message> {
  /** What is wrong. */
  readonly mistake: string
  /** Where the mistake, or the rule that it breaks, is described. */
  readonly source: string
  /** The things that must coincide for it to show. */
  readonly needs: readonly string[]
  /** The check that it breaks. */
  readonly breaks: string
  /** What a hand-made scenario adds to the protocol's own, to reach it. */
  readonly proof: Partial<Omit<ScenarioSetup<M>, 'protocol'>>
}

/**
 * The head of a protocol's scenario. `--set bug=NAME` plants a bug, and `--set proof=NAME` adds the
 * hand-made faults that reach one. A search gets no proof.
 */
export function headOf<Name extends string>(name: string, bugs: Record<Name, unknown>) {
  const choice = z.enum(['none', ...Object.keys(bugs)]).default('none') as z.ZodType<Name | 'none'>
  return { name, runtime: 'sim', params: { bug: choice, proof: choice } } as const
}
