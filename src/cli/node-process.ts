import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { inspect } from 'node:util'
import { ControlledNode } from '../runtime/process/controlled-node.js'
import type { NodeConfig } from '../runtime/real/node-config.js'
import { unbundledStack } from '../sim/owner/caller.js'

// The process of one node, started by a runner or a supervisor with its configuration on stdin.

async function serve(): Promise<void> {
  const input = createInterface({ input: process.stdin })
  // The input closes when the parent dies.
  input.once('close', () => process.exit(1))
  const [line] = (await once(input, 'line')) as [string]
  const config = JSON.parse(line) as NodeConfig & Required<Pick<NodeConfig, 'runner'>>
  const node = new ControlledNode(config, config.runner)

  process.on('uncaughtException', (error) => {
    console.error(unbundledStack(inspect(error)))
    if (!node.blame(error)) process.exit(1)
  })

  console.error(`${config.name} has lost the runner: ${await node.abandoned}`)
  process.exit(1)
}

// The bundle is a script, which cannot await at its top level.
void serve()
