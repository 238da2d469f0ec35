import { bytes, defineMessages, signed, z } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { createKeyPair, createKeyring } from '../../../src/engine/keys.js'
import { Members } from '../../../src/engine/members.js'
import { createSigning } from '../../../src/engine/signing.js'
import { simulatedKeyrings } from '../../../src/sim/keyring.js'

describe.each([
  ['Ed25519', () => (pair) => createKeyring(pair.privateKey)],
  ['simulated', simulatedKeyrings],
])('%s signatures', (_, keyrings) => {
  const codec = defineMessages({
    vote: { code: 1, schema: signed({ hash: bytes() }) },
    plain: { code: 2, schema: z.object({}) },
  })
  const pairs = [createKeyPair(), createKeyPair()]
  const members = new Members(
    pairs.map(({ publicKey }, n) => ({ name: `m${n}`, role: 'm', publicKey })),
  )
  const signing = (n, networkId = 'net') =>
    createSigning({ networkId, self: `m${n}`, codec, members, keyring: keyrings(pairs)(pairs[n]) })
  const vote = signing(0).sign({ type: 'vote', hash: Uint8Array.of(1) })

  it('verify at another member, after a trip through the codec', () => {
    expect(signing(1).verify(codec.decode(codec.encode(vote)))).toBe(true)
  })

  it('fail for other content, another signer or another network', () => {
    const { verify } = signing(1)
    expect(verify({ ...vote, hash: Uint8Array.of(2) })).toBe(false)
    expect(verify({ ...vote, signer: 'm1' })).toBe(false)
    expect(verify({ ...vote, signer: 'nobody' })).toBe(false)
    expect(verify({ ...vote, signature: new Uint8Array() })).toBe(false)
    expect(signing(1, 'other').verify(vote)).toBe(false)
  })

  it('are made only as oneself, and only for signable types', () => {
    expect(signing(1).sign(vote).signer).toBe('m1')
    expect(() => signing(1).sign({ type: 'plain' })).toThrow(/define it with signed/)
  })
})
