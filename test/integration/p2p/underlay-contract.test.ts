import { createLibP2PNode } from 'turncoat/node'
import { describe, expect } from 'vitest'
import { realScheduler, ScopedClock } from '../../../src/engine/clock.js'
import { createKeyPair } from '../../../src/engine/keys.js'
import { LinkGate } from '../../../src/network/outbound/link-gate.js'
import { underlayContract, unsignedContract } from '../../support/underlay-contract.js'

const libp2p = (router) => () => {
  const clock = new ScopedClock(realScheduler(), expect.fail)
  const [nodes, peers] = [[], []]
  return {
    async connect(init, create) {
      const keys = createKeyPair()
      const options = { ...init.options, router }
      const gate = new LinkGate(init.emit)
      const node = await createLibP2PNode({ ...init, ...keys, options, clock, gate })
      create({ underlay: node, clock })
      nodes.push(node)
      const { self } = init
      peers.push({
        instance: self,
        member: self,
        networkKey: keys.publicKey,
        address: node.address,
      })
    },
    ready() {
      for (const node of nodes) node.setPeers(peers)
      return Promise.all(nodes.map((node) => node.ready({ timeout: '180s' })))
    },
    async stop() {
      await Promise.all(nodes.map((node) => node.stop()))
      clock.stop()
    },
  }
}

describe.each(['chainsafe', 'libp2p'])('libp2p with the %s router', (router) => {
  describe('signed', () => underlayContract(libp2p(router)))
  describe('unsigned', () => unsignedContract(libp2p(router)))
})
