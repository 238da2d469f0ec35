import { Command } from 'commander'
import { addComposeCommands } from './compose.js'
import { addExploreCommands } from './explore.js'
import { addInitCommand } from './init.js'
import { addListCommand } from './list.js'
import { addNodeCommand } from './node.js'
import { addReplayCommand } from './replay.js'
import { addReportCommand } from './report.js'
import { addRunCommand } from './run.js'
import { addTraceCommand } from './trace.js'
import { packageVersion } from './version.js'

/** Each command imports what it needs only when it runs, so that the others start quickly. */
export function createProgram(): Command {
  const program = new Command('turncoat')
    .description('Test peer-to-peer protocols against members that lie.')
    .version(packageVersion())
    .exitOverride()
    .addHelpText('after', '\nExample:\n  turncoat run wintermute')
  addListCommand(program)
  addRunCommand(program)
  addNodeCommand(program)
  addReplayCommand(program)
  addTraceCommand(program)
  addReportCommand(program)
  addExploreCommands(program)
  addComposeCommands(program)
  addInitCommand(program)
  return program
}
