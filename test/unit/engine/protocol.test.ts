import { ConfigError, defineMessages, defineProtocol, z } from 'turncoat'
import { expect, it } from 'vitest'

const valid = {
  name: 'p',
  messages: defineMessages({ vote: { code: 1, schema: z.object({}) } }),
  channels: { votes: { roles: ['voter'], messages: { vote: { from: ['voter'], via: 'gossip' } } } },
  roles: { voter() {} },
}
const withChannel = (votes) => ({ channels: { votes } })

it('takes a valid protocol as it is', () => {
  expect(defineProtocol(valid)).toBe(valid)
})

it.each([
  [{ roundof: () => 1 }, 'unknown key "roundof"; did you mean "roundOf"?'],
  [{ channels: undefined }, 'defineProtocol needs "channels"'],
  [{ roundOf: async () => 1 }, 'remove "async"'],
  [{ roles: { voter: { tick() {} } } }, '"roles.voter" of the protocol "p" must be a function'],
  [{ channels: ['votes'] }, 'such as { main: {} }'],
  [withChannel({ roles: 'voter' }), 'must be a list of names'],
  [withChannel({ messages: { vote: { from: () => true } } }), 'not a function'],
  [withChannel({ role: ['voter'] }), 'channel "votes" names the unknown key "role"'],
  [withChannel({ roles: ['votr'] }), 'unknown role "votr"; did you mean "voter"?'],
  [withChannel({ duplicates: 'payloads' }), 'did you mean "payload"?'],
  [withChannel({ messages: { vot: {} } }), 'unknown message type "vot"'],
  [withChannel({ messages: { vote: { form: [] } } }), 'unknown key "form"'],
  [withChannel({ messages: { vote: { from: ['judge'] } } }), 'unknown role "judge"'],
  [withChannel({ messages: { vote: { via: 'direct' } } }), 'unknown transport "direct"'],
])('refuses a protocol with %j', (change, complaint) => {
  const define = () => defineProtocol({ ...valid, ...change })
  expect(define).toThrow(ConfigError)
  expect(define).toThrow(complaint)
})
