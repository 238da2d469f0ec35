import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { createKeyPair } from '../../src/network/keys.js'
import { gossipMessageId, peerIdBytes, peerIdOf } from '../../src/p2p/names.js'

test('a message has the id that Go gave it in the stored vector', () => {
  const vector = JSON.parse(readFileSync(new URL('../samples/message-id.json', import.meta.url)))
  const [privateKey, seqno, data] = ['privateKey', 'seqno', 'data'].map((field) =>
    Buffer.from(vector[field], 'hex'),
  )
  const { publicKey } = createKeyPair(privateKey)
  const id = gossipMessageId({ from: peerIdBytes(publicKey), seqno, data })
  expect(Buffer.from(id).toString('hex')).toBe(vector.messageId)
  expect(peerIdOf(publicKey)).toBe(vector.peerId)
})
