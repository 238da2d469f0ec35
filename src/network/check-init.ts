// What a node built by hand is made from. One object is usually spread into several factories, so
// each passes over keys that it has no use for, unless they look like a slip.
import { ConfigError } from '../base/errors.js'
import { anything, callback, flag, isObject, must, options, text, whole } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import { checkSlips } from '../base/text.js'
import { mustBe } from '../base/user-function.js'
import { networkOptionsSchema, OPTION_KEYS } from './options-schema.js'

const having = (wanted: string, key: string): ReturnType<typeof must> =>
  must(wanted, (value) => isObject(value) && key in value)

const FIELDS = {
  options: networkOptionsSchema,
  network: options({ id: text, test: flag, signedGossip: flag }, 'id'),
  protocol: having('what defineProtocol returns, or { messages, channels }', 'channels'),
  members: having('a new Members([...])', 'findById'),
  self: text,
  privateKey: must(
    '32 bytes, as createKeyPair() makes',
    (key) => key instanceof Uint8Array && key.length === 32,
  ),
  copy: whole(0, 1),
  incarnation: whole(0),
  listen: text,
  underlay: having('a node, as createLibP2PNode resolves with', 'attach'),
  clock: having('a clock, as createNodeInit supplies', 'after'),
  random: having('a generator, as createNodeInit supplies', 'fork'),
  emit: callback,
  onError: callback,
  conduitFactory: having('a conduit factory', 'createConduit'),
  logger: anything,
  onAttackerLost: callback,
}

const KEYS = Object.keys(FIELDS)

/** Keys that would be ignored here, each with the key that takes it. */
const MISPLACED = new Map([
  ...OPTION_KEYS.map((key) => [key, 'options'] as const),
  ...['signedGossip', 'test'].map((key) => [key, 'network'] as const),
])

/** Returns the check of one factory's argument, which must have the `needed` keys as well. */
export function initCheck(
  factory: string,
  ...needed: (keyof typeof FIELDS)[]
): (init: object) => void {
  const where = `the argument of ${factory}`
  const schema = options(FIELDS, 'network', 'protocol', 'members', 'self', ...needed)
  return (init) => {
    if (!isObject(init)) throw mustBe(where, 'an object', init)
    for (const [key, home] of MISPLACED) {
      if (key in init && !(key in Object(init[home]))) {
        throw new ConfigError(`"${key}" of ${where} belongs in its "${home}"`)
      }
    }
    checkSlips(where, init, KEYS)
    checkOptions(where, schema, Object.fromEntries(KEYS.map((key) => [key, init[key]])))
  }
}
