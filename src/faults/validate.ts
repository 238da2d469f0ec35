import { ConfigError } from '../base/errors.js'
import { checkKnown } from '../base/text.js'
import type { Protocol } from '../engine/protocol.js'
import { triggerTest, type RuleData } from './rule-data.js'
import { flatten, type Field, type Test } from './test.js'

/** The words that a rule may use. */
export interface Vocabulary {
  readonly protocol: Protocol
  readonly nodes: readonly string[]
  readonly clients: readonly string[]
}

function testsOf({ match, after, until }: RuleData): Test[] {
  return flatten([match, triggerTest(after), triggerTest(until)])
}

function nodesOf({ effect }: RuleData): readonly string[] {
  if ('groups' in effect) return effect.groups.flat()
  if ('nodes' in effect) return effect.nodes
  return 'node' in effect && effect.node !== undefined ? [effect.node] : []
}

/** What a field's values are called, and which there are. Nothing for a field that takes any. */
function wordsFor(
  field: Field,
  { protocol, nodes, clients }: Vocabulary,
): [what: string, valid: readonly string[]] | undefined {
  if (field === 'from' || field === 'to') return ['node', nodes]
  if (field === 'client') return ['client', clients]
  if (field === 'channel') return ['channel', Object.keys(protocol.channels)]
  if (field === 'type') return ['message type', Object.keys(protocol.messages.definitions)]
  return undefined
}

/** Refuses a rule that names something unknown, as it could never fire. */
export function validateRule(rule: RuleData, vocabulary: Vocabulary): void {
  const { protocol, nodes } = vocabulary
  const where = `the rule "${rule.name}"`
  const needs = (method: 'sequenceOf' | 'epochOf' | 'roundOf'): void => {
    if (protocol[method]) return
    throw new ConfigError(`${where} needs ${method}(message) in the protocol "${protocol.name}"`)
  }
  checkKnown(where, 'node', nodesOf(rule), nodes)
  for (const test of testsOf(rule)) {
    if (test.op === 'rounds') needs('roundOf')
    if (test.op !== 'in') continue
    const { field, values } = test
    const words = wordsFor(field, vocabulary)
    if (words) checkKnown(where, words[0], values.map(String), words[1])
    if (field === 'sequence' || field === 'epoch') needs(`${field}Of`)
  }
}

/** Whether a rule's part in a node holds a function, which cannot be sent to another process. */
export function holdsFunctions(rule: RuleData): boolean {
  return rule.effect.verb === 'mangle' || testsOf(rule).some(({ op }) => op === 'where')
}
