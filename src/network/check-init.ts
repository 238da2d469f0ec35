// What a node built by hand is made from. One object is usually spread into several factories, so
// each of them accepts the keys of all.
import { ConfigError } from '../base/errors.js'
import { anything, callback, flag, isObject, must, options, text, whole } from '../base/fields.js'
import { checkOptions } from '../base/problem.js'
import { checkName } from '../engine/protocol.js'
import { networkOptionsSchema, OPTION_KEYS } from './options-schema.js'

const having = (wanted: string, key: string): ReturnType<typeof must> =>
  must(wanted, (value) => isObject(value) && key in value)

// prettier-ignore
const UNCHECKED_KEYS = [
  'publicKey', 'signing', 'logger', 'gate', 'host', 'conduitFactory', 'attacker', 'endpoints',
  'streams', 'filter', 'processingLatencyMs', 'options',
]

const FIELDS = {
  ...Object.fromEntries(UNCHECKED_KEYS.map((key) => [key, anything])),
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
  onAttackerRegistered: callback,
  onAttackerLost: callback,
  onDictation: callback,
}

type Key = keyof typeof FIELDS

/** Returns the check of one factory's argument, which must have the `needed` keys as well. */
export function initCheck(factory: string, ...needed: Key[]): (init: object) => void {
  const where = `the argument of ${factory}`
  const schema = options(FIELDS, 'network', 'protocol', 'members', 'self', ...needed)
  return (init) => {
    const given = Object(init) as { network: { id: string }; options?: unknown }
    const stray = Object.keys(given).find((key) => OPTION_KEYS.includes(key))
    if (stray) throw new ConfigError(`"${stray}" of ${where} belongs in its "options"`)
    checkOptions(where, schema, init)
    checkName('network', given.network.id)
    checkOptions(`the options of ${factory}`, networkOptionsSchema, given.options ?? {})
  }
}
