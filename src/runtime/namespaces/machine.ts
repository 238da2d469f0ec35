import { locateTool, toolRunner } from '../../members/spawned/tools.js'
import { probeKernel, type KernelSupport } from '../packets/support.js'
import { Children } from '../real/children.js'
import { spawnConfined } from './confine.js'
import { SUBNET } from './namespace-spawner.js'
import { PrivateNetwork } from './private-network.js'

/**
 * Which faults this machine can apply to programs on `process`. It finds out on a network of one
 * host, and rejects with the reason if programs cannot run here at all.
 */
export async function kernelFaults(): Promise<KernelSupport> {
  const children = new Children()
  const host = `${SUBNET}.2`
  try {
    const network = await PrivateNetwork.create(children, [host])
    const confined = toolRunner((request, listener) =>
      spawnConfined({ children, network, host }, request, listener),
    )
    await confined(locateTool(['ss', '--version']))
    return await probeKernel(network.tools(host))
  } finally {
    await children.close()
  }
}
