import { readFileSync } from 'node:fs'
import { Command } from 'commander'
import { addComposeCommands } from './compose.js'
import { addDoctorCommand } from './doctor.js'
import { addExploreCommands } from './explore.js'
import { refuseRepeatedFlags } from './flags.js'
import { addInitCommand } from './init.js'
import { addListCommand } from './list.js'
import { addNodeCommand } from './node.js'
import { addReplayCommand } from './replay.js'
import { addReportCommand } from './report.js'
import { addRunCommand } from './run.js'
import { addTraceCommand } from './trace.js'

function packageVersion(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8')
  return (JSON.parse(manifest) as { version: string }).version
}

/** Each command imports what it needs only when it runs, so that the others start quickly. */
export function createProgram(): Command {
  const program = new Command('turncoat')
    .description('Test peer-to-peer protocols against members that lie.')
    .version(packageVersion())
    .exitOverride()
    .hook('preAction', async (_, command) => {
      const { junit } = command.opts<{ junit?: string }>()
      if (junit !== undefined) (await import('./junit.js')).voidJunit(junit)
    })
    .addHelpText('after', '\nExample:\n  turncoat run wintermute')
  addInitCommand(program)
  addListCommand(program)
  addRunCommand(program)
  addExploreCommands(program)
  addReplayCommand(program)
  addTraceCommand(program)
  addReportCommand(program)
  addComposeCommands(program)
  addNodeCommand(program)
  addDoctorCommand(program)
  return refuseRepeatedFlags(program)
}
