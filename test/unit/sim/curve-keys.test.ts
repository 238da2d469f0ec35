import crypto from 'node:crypto'
import { expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'
import { traced } from '../../support/events.js'

const PRIVATE = { format: 'der', type: 'pkcs8' } as const
const PUBLIC = { format: 'der', type: 'spki' } as const

/** What becomes of a pair's DER, whole and damaged. Outside a simulation, Node alone reads it. */
function read({ privateKey, publicKey }) {
  const attempt = (create, key, options) => {
    try {
      return create({ key: Buffer.from(key), ...options }).export({ format: 'jwk' })
    } catch (error) {
      return error.code
    }
  }
  return [privateKey, publicKey, privateKey.slice(1), publicKey.slice(0, -1)].flatMap((key) =>
    [PRIVATE, PUBLIC].flatMap((options) =>
      [crypto.createPrivateKey, crypto.createPublicKey].map((create) =>
        attempt(create, key, options),
      ),
    ),
  )
}

it.each(['x25519', 'ed25519', 'x448'])('reads and writes %s keys as Node does', async (type) => {
  const engine = ({ observe }) => {
    const encodings = { privateKeyEncoding: PRIVATE, publicKeyEncoding: PUBLIC }
    const made = crypto.generateKeyPairSync(type, encodings)
    const pair = { privateKey: [...made.privateKey], publicKey: [...made.publicKey] }
    observe('keys', { pair, readings: read(pair) })
  }
  const result = await traced(withEngine(engine, { nodes: { peer: { count: 3 } } }))
  expect(result.pick('observe')).toHaveLength(3)
  for (const { data } of result.pick('observe')) {
    expect(data.readings).toEqual(read(data.pair))
    const key = crypto.createPrivateKey({ key: Buffer.from(data.pair.privateKey), ...PRIVATE })
    expect([...key.export(PRIVATE)]).toEqual(data.pair.privateKey)
    expect([...crypto.createPublicKey(key).export(PUBLIC)]).toEqual(data.pair.publicKey)
  }
})
