import { z } from 'zod'
import { parseData } from '../../base/problem.js'
import { attacks } from '../attacks/index.js'
import { experimentForm, type AttackChoice, type Experiment } from '../schema/experiment.js'
import { durationField } from '../schema/fields.js'
import { refuse } from '../schema/problem.js'
import { placeOfParameter } from '../schema/spellings.js'

function attackField(): z.ZodType<AttackChoice, AttackChoice> {
  const start = durationField().optional().describe('Default: the end of the warm-up.')
  const choices = attacks.map(({ name, description, options }) =>
    z.strictObject({ name: z.literal(name), start, ...options }).describe(description),
  )
  const lowerName = (value: unknown): unknown => {
    const { name } = Object(value) as { name?: unknown }
    return typeof name === 'string'
      ? { ...(value as object), name: name.trim().toLowerCase() }
      : value
  }
  const union = z.discriminatedUnion('name', choices as [(typeof choices)[number]])
  return z.preprocess(lowerName, union) as unknown as z.ZodType<AttackChoice, AttackChoice>
}

export const experimentSchema = experimentForm.extend({
  attack: attackField().optional().describe('What the corrupt groups do.'),
})

/** Checks the form of an experiment, and fills in its defaults. */
export function parseExperiment(input: unknown): Experiment {
  return parseData(experimentSchema, input, ({ path, message }) => {
    const place = message.startsWith('unknown key') && placeOfParameter(String(path.at(-1)))
    return refuse(path, place ? `this key belongs ${place}` : message)
  })
}
