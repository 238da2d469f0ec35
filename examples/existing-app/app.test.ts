import { startCorruptPeer } from 'turncoat/node'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { describe, expect, onTestFinished, test } from 'vitest'
import { startApp, TOPIC } from './app.js'

describe.each(['Ed25519', 'secp256k1'] as const)('a price feed with %s keys', (keyType) => {
  async function meet() {
    const app = await startApp(await generateKeyPair(keyType))
    onTestFinished(() => app.node.stop())
    const peer = await startCorruptPeer({ test: true, topics: [TOPIC] })
    onTestFinished(() => peer.stop())
    await peer.connect(app.address)
    const publish = (text: string) => peer.publish({ topic: TOPIC, data: Buffer.from(text) })
    return { app, peer, publish }
  }

  test('graylists a peer that sends invalid prices', async () => {
    const { app, peer, publish } = await meet()

    for (const junk of ['BTC=', 'BTC=-1', 'BTC=NaN', '<script>']) publish(junk)

    await peer.until(() => app.hasGraylisted(peer.peerId))
    expect(app.scoreOf(peer.peerId)).toBeLessThan(-80)
    expect(app.prices).toEqual([])
  })

  test('control: keeps listening to a peer that sends valid ones', async () => {
    const { app, peer, publish } = await meet()

    for (const price of ['BTC=1', 'BTC=2', 'BTC=3', 'BTC=4']) publish(price)

    await peer.until(() => app.prices.length === 4)
    expect(app.scoreOf(peer.peerId)).toBe(0)
    expect(app.hasGraylisted(peer.peerId)).toBe(false)
  })
})
