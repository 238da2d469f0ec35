import { promised } from '../base/deadline.js'
import { unowned } from '../sim/owner/owner.js'
import { superviseOwners } from '../sim/owner/spin.js'
import '../sim/stand-ins.js'
import type { NodeCommand } from './command.js'
import type { Incarnation } from './incarnation.js'
import type { HostedNode, RunningNode } from './kind.js'

/**
 * Starts a hosted member under real time. These are the only ways into its code, so all that the
 * code starts is its owner's: it pauses and ends with the node, and its errors name the node.
 */
export async function startOwned(
  incarnation: Incarnation,
  start: () => Promise<HostedNode>,
): Promise<RunningNode> {
  const owner = incarnation.realOwner
  const stopSupervising = superviseOwners()
  const end = async (closing?: () => Promise<void>): Promise<void> => {
    await owner.end(closing)
    stopSupervising()
  }
  const node = await owner.run(start).catch(async (error: unknown) => {
    await end()
    throw error
  })
  const obey = (command: NodeCommand): unknown => {
    if (command.type === 'clock') owner.shiftMs = command.offsetMs
    return node.command(command)
  }
  return {
    pid: null,
    address: node.address,
    attackerEndpoint: node.attackerEndpoint,
    command: (command) =>
      new Promise((resolve, reject) => {
        const carryOut = (): void => void promised(() => obey(command)).then(resolve, reject)
        // On a stack of its own, so that ending code which spins does not end the caller too.
        unowned(() => setImmediate(() => owner.deliver(carryOut)))
      }),
    kill: (how) => end(() => node.kill(how)),
    pause: () => promised(() => owner.pause()),
    resume: () => promised(() => owner.resume()),
  }
}
