import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { ConfigError } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { readNodeConfig } from '../../../src/runtime/process/config-files.js'
import { parseNodeConfig } from '../../../src/runtime/real/node-config.js'
import { useScratch } from '../../support/scratch.js'

const { write } = useScratch()

describe("a node's configuration", () => {
  const SAMPLE = 'test/samples/node-config-v1.json'
  const sample = JSON.parse(readFileSync(SAMPLE, 'utf8'))

  it('opens the sample of version 1, whose paths count from its folder', () => {
    expect(readNodeConfig(SAMPLE)).toMatchObject({
      name: 'peer-0',
      dataDir: resolve('test/samples/peer-0.data'),
      scenario: { module: resolve('test/fixtures/relay.ts') },
    })
  })

  it.each(['utf8', 'utf16le'])(
    'reads a file that an editor saved in %s with a mark',
    (encoding) => {
      const file = write(
        'edited.json',
        Buffer.from(`\ufeff${JSON.stringify(sample)}\r\n`, encoding),
      )
      expect(readNodeConfig(file).keys).toEqual(sample.keys)
    },
  )

  it.each([
    [{ version: 2 }, /has version 2/],
    [{ lisen: 'x' }, /lisen: unknown key; did you mean "listen"/],
    [{ keys: { singing: sample.keys.signing } }, /keys.singing: unknown key.*"signing"/],
    [{ listen: '127.0.0.1:4000' }, /listen: expected \/ip4/],
    [{ keys: { signing: 'ab', network: 'cd' } }, /keys.signing: expected 64 hex/],
    [{ roster: undefined }, /roster/],
  ])('refuses %j', (change, message) => {
    const parse = () => parseNodeConfig(JSON.stringify({ ...sample, ...change }), 'a.json')
    expect(parse).toThrow(ConfigError)
    expect(parse).toThrow(message)
  })

  it('refuses a key that is given twice', () => {
    const text = JSON.stringify(sample).replace('{', '{"name":"other",')
    expect(() => parseNodeConfig(text, 'a.json')).toThrow(/^a.json.*name.*twice/)
  })

  it.each([
    ['{"signing": secret}', /^a.json.*signing: a value is needed here/],
    [JSON.stringify({ ...sample, keys: { signing: 'secret' } }), /keys.signing: expected 64 hex/],
    [JSON.stringify({ ...sample, keys: 'secret' }), /keys: it must be a set of keys/],
    [JSON.stringify({ ...sample, runner: { address: 'a', token: 'a secret' } }), /runner.token/],
  ])('quotes no wrong value, as that may be a key: %#', (text, message) => {
    const parse = () => parseNodeConfig(text, 'a.json')
    expect(parse).toThrow(message)
    expect(parse).not.toThrow(/secret/)
  })
})
