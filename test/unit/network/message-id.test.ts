import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { createKeyPair } from '../../../src/engine/keys.js'
import { gossipMessageId } from '../../../src/p2p/gossip/message-ids.js'
import { peerIdBytes, peerIdOf } from '../../../src/p2p/names.js'

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex')

test('a message has the id that Go gave it in the stored vector', () => {
  const vector = JSON.parse(readFileSync(new URL('../../samples/message-id.json', import.meta.url)))
  const [privateKey, seqno, data] = ['privateKey', 'seqno', 'data'].map((field) =>
    Buffer.from(vector[field], 'hex'),
  )
  const { publicKey } = createKeyPair(privateKey)
  const id = gossipMessageId({ from: peerIdBytes(publicKey), seqno, data })
  expect(hex(id)).toBe(vector.messageId)
  expect(peerIdOf(publicKey)).toBe(vector.peerId)
})

test('peer ids and message ids equal the stored vectors', () => {
  // The Ed25519 key of the libp2p peer id specification.
  const key = Buffer.from('1ed1e8fae2c4a144b8be8fd4b47bf3d3b34b871c3cacf6010f0e42d474fce27e', 'hex')
  expect(peerIdOf(key)).toBe('12D3KooWBtg3aaRMjxwedh83aGiUkwSxDwUZkzuJcfaqUmo7R3pq')
  const seqno = Buffer.from('0000000000000102', 'hex')
  const data = Buffer.from('abc')
  expect(hex(gossipMessageId({ from: peerIdBytes(key), seqno, data }))).toBe(
    `002408011220${hex(key)}0000000000000102`,
  )
  expect(hex(gossipMessageId({ data }))).toBe(
    'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad',
  )
})
