import type { HostedKind } from '../kind.js'
import { EngineNode } from './engine-node.js'

/** Protocol code on Turncoat's own context and node. */
export const engineKind: HostedKind = {
  hosted: true,
  async start(environment) {
    const opened = await environment.openUnderlay()
    const { attackerPort, incarnation } = environment
    let node: EngineNode | undefined
    try {
      node = new EngineNode(environment, opened)
      if (attackerPort) await node.serveAttacker(attackerPort)
      return node
    } catch (error) {
      incarnation.end()
      await (node?.kill() ?? opened.close?.())
      throw error
    }
  },
}
