import { ConfigError } from '../codec/errors.js'
import { suggest } from '../codec/text.js'
import type { Protocol } from '../network/protocol.js'
import { triggerTest, type RuleData } from './rule.js'
import { flatten, type Field, type Test } from './test.js'

/** The words that a rule may use. */
export interface Vocabulary {
  readonly protocol: Protocol
  readonly nodes: readonly string[]
  readonly clients: readonly string[]
}

function testsOf({ match, after, until }: RuleData): Test[] {
  return [match, triggerTest(after), triggerTest(until)].flatMap((test) =>
    test ? flatten(test) : [],
  )
}

function nodesOf({ effect }: RuleData): readonly string[] {
  if ('groups' in effect) return effect.groups.flat()
  if ('nodes' in effect) return effect.nodes
  return 'node' in effect && effect.node !== undefined ? [effect.node] : []
}

/** Refuses a rule that names something unknown, as it could never fire. */
export function validateRule(rule: RuleData, { protocol, nodes, clients }: Vocabulary): void {
  const check = (
    what: string,
    words: readonly (string | number)[],
    valid: readonly string[],
  ): void => {
    const word = words.map(String).find((each) => !valid.includes(each))
    if (word === undefined) return
    throw new ConfigError(
      `the rule "${rule.name}" names the unknown ${what} "${word}"; ${suggest(word, valid)}`,
    )
  }
  const known: Partial<Record<Field, [string, readonly string[]]>> = {
    from: ['node', nodes],
    to: ['node', nodes],
    client: ['client', clients],
    channel: ['channel', Object.keys(protocol.channels)],
    type: ['message type', Object.keys(protocol.messages.definitions)],
  }
  check('node', nodesOf(rule), nodes)
  for (const test of testsOf(rule)) {
    if (test.op !== 'in') continue
    const { field, values } = test
    const [what, valid] = known[field] ?? []
    if (what && valid) check(what, values, valid)
    if (
      (field === 'sequence' || field === 'epoch' || field === 'round') &&
      !protocol[`${field}Of`]
    ) {
      throw new ConfigError(
        `the rule "${rule.name}" needs ${field}Of(message) in the protocol "${protocol.name}"`,
      )
    }
  }
}

/** Whether a rule's part in a node holds a function, which cannot be sent to another process. */
export function holdsFunctions(rule: RuleData): boolean {
  return rule.effect.verb === 'mangle' || testsOf(rule).some(({ op }) => op === 'where')
}
