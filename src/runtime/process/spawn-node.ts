import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { BUNDLE_FLAG, PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { NodeConfig } from '../real/node-config.js'
import type { Children } from './children.js'
import type { Greeting, Program, ProgramListener } from './launcher.js'

/** V8 would otherwise collect garbage many times over while it grows to this size. */
const YOUNG_SPACE = '--min-semi-space-size=8'

/** The bundle starts much sooner, but holds the libraries that Turncoat was built with. */
function nodeCommand(): string[] {
  return process.env.TURNCOAT_UNBUNDLED === '1'
    ? [process.execPath, join(PACKAGE_ROOT, 'dist/cli/node-process.js')]
    : [
        process.execPath,
        BUNDLE_FLAG,
        YOUNG_SPACE,
        join(PACKAGE_ROOT, 'dist/bundle/node-process.js'),
      ]
}

/** Starts a node's program. Its keys go in on standard input, where no other process sees them. */
export function spawnNode(
  children: Children,
  config: NodeConfig,
  listener: ProgramListener,
  greeting?: Greeting,
): Program {
  const { name, external, keys, dataDir, listen = '/ip4/127.0.0.1/tcp/0', advertise } = config
  if (external) mkdirSync(dataDir, { recursive: true })
  // The name is there only for whoever reads the list of processes.
  const command = external ?? { command: [...nodeCommand(), name] }
  const program = children.spawn(command, listener)
  const first = external ? { ...greeting, listen, advertise, dataDir, keys } : config
  program.write(`${JSON.stringify(first)}\n`)
  return program
}
