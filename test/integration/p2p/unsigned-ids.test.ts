import { startCorruptPeer } from 'turncoat/node'
import { createHash } from 'node:crypto'
import { expect, onTestFinished, test } from 'vitest'

const msgIdFn = ({ topic, data }) => createHash('sha256').update(topic).update(data).digest()

async function newPeer() {
  const options = { test: true, topics: ['a', 'b'], globalSignaturePolicy: 'StrictNoSign', msgIdFn }
  const peer = await startCorruptPeer(options)
  onTestFinished(() => peer.stop())
  return peer
}

test("equal bytes on two topics are two messages, if the application's ids say so", async () => {
  const [sender, receiver] = await Promise.all([newPeer(), newPeer()])
  receiver.admit(sender.peerId)
  await sender.connect(receiver.address)
  const send = (topic, text) =>
    sender.send({ frame: { messages: [{ topic, data: Buffer.from(text) }] } })
  const heard = () => receiver.received.map(({ topic, data }) => `${topic} ${Buffer.from(data)}`)
  send('a', 'same')
  await receiver.until(() => heard().includes('a same'))
  send('b', 'same')
  send('a', 'same')
  send('b', 'last')
  await receiver.until(() => heard().includes('b last'))
  expect(heard()).toEqual(['a same', 'b same', 'b last'])
})
