import { ConfigError, defineMessages, UnknownMemberError } from 'turncoat'
import { createKeyPair, createLibP2PNode, createNodeInit, HonestNetwork } from 'turncoat/node'
import { Members } from 'turncoat/node'
import { describe, expect, it } from 'vitest'

const { privateKey, publicKey } = createKeyPair()
const identity = {
  network: { id: 'by-hand' },
  protocol: { messages: defineMessages({}), channels: { chat: {} } },
  members: new Members([{ name: 'a', role: 'peer', publicKey }]),
  self: 'a',
  privateKey,
}
const init = createNodeInit(identity)
const underlay = { attach() {} }

describe('a node built by hand', () => {
  it.each([
    [{ lisen: '/ip4/127.0.0.1/tcp/0' }, /"lisen"; did you mean "listen"/],
    [{ topology: 'ring' }, /"topology" .* belongs in its "options"/],
    [{ options: { topolgy: 'ring' } }, /did you mean "topology"/],
    [{ options: { authorization: 'false' } }, /"options.authorization" .* true or false/],
    [{ network: { id: 'x', signed: false } }, /unknown key "signed"/],
    [{ members: [] }, /must be a new Members/],
    [{ privateKey: 'ab' }, /32 bytes/],
  ])('is refused by each factory with %j', async (change, message) => {
    expect(() => createNodeInit({ ...identity, ...change })).toThrow(message)
    expect(() => new HonestNetwork({ ...init, underlay, ...change })).toThrow(message)
    await expect(createLibP2PNode({ ...init, ...change })).rejects.toThrow(message)
  })

  it.each([
    [{ router: 'chainsaef' }, /unknown router "chainsaef"; did you mean "chainsafe"/],
    [{ overlay: { D: 3, Dlo: 5 } }, /Dlo <= D/],
    [{ gater: { secured: async () => false } }, /"gater.secured".*remove "async"/],
    [{ scoring: { thresholds: { graylistThreshold: 80 } } }, /at most 0/],
    [{ scoring: { channels: { chta: {} } } }, /unknown channel "chta"/],
  ])('has its libp2p options checked as a scenario has: %j', async (options, message) => {
    await expect(createLibP2PNode({ ...init, options })).rejects.toThrow(message)
  })

  it('refuses a promise as its underlay, and a name that no member has', () => {
    const waiting = { ...init, underlay: Promise.resolve(underlay) }
    expect(() => new HonestNetwork(waiting)).toThrow(/"underlay" .* not a promise/)
    expect(() => createNodeInit({ ...identity, self: 'b' })).toThrow(UnknownMemberError)
    expect(() => new Members([{ name: 'a', role: 'peer' }])).toThrow(ConfigError)
  })

  it('refuses a topology, a peer or a wait that names what is not there', async ({
    onTestFinished,
  }) => {
    const node = await createLibP2PNode({ ...init, options: { topology: () => ['nobody'] } })
    onTestFinished(() => node.stop())
    const peer = { instance: 'a', member: 'a', networkKey: publicKey }
    expect(() => node.setPeers([peer])).toThrow(/unknown node "nobody"/)
    expect(() => node.setTopology('rign')).toThrow(/did you mean "ring"/)
    node.setTopology('ring')
    expect(() => node.setPeers([{ ...peer, adress: node.address }])).toThrow(/mean "address"/)
    node.setPeers([peer])
    await expect(node.ready({ except: ['b'] })).rejects.toThrow(/unknown node "b"/)
    await expect(node.ready({ timout: 1 })).rejects.toThrow(/mean "timeout"/)
  })
})
