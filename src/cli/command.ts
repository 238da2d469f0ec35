// Before any of the user's modules can copy a timer.
import '../sim/stand-ins.js'
import { inspect } from 'node:util'
import { CommanderError } from 'commander'
import { isTurncoatError } from '../base/errors.js'
import { printable } from '../base/text.js'
import { EXIT_CODES } from '../scenario/checks/verdict.js'
import { unbundledStack } from '../sim/owner/caller.js'
import { unowned } from '../sim/owner/owner.js'
import { createProgram } from './program.js'
import { printError } from './terminal.js'

function report(error: unknown): void {
  // Anything but our own errors is a bug, in Turncoat or the scenario, and its stack will be needed.
  if (isTurncoatError(error)) printError(error.message)
  else console.error(unbundledStack(inspect(error)).split('\n').map(printable).join('\n'))
  process.exitCode = EXIT_CODES.error
}

/** The commands whose exit code is a verdict. */
const JUDGING = ['run', 'explore', 'replay', 'merge']

/** Exits with the code that is set now, whatever the `exit` listeners of the code under test do. */
function exit(): void {
  const { exitCode } = process
  const really = process.exit.bind(process)
  process.exit = () => really(exitCode ?? 0)
  process.on('exit', () => void (process.exitCode = exitCode))
  // The write that ends the command may have been a node's, whose code may not exit.
  unowned(() => really())
}

/** Carries out the process's command line, and exits. */
export async function runCommand(): Promise<void> {
  const program = createProgram()
  // A reader such as `head` may close the pipe before all is written.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error
    if (JUDGING.includes(program.args[0] ?? '')) process.exitCode ??= EXIT_CODES.error
    exit()
  })

  // Node would exit with 1, which here means that a check failed.
  process.on('uncaughtException', (error) => {
    report(error)
    exit()
  })

  try {
    await program.parseAsync()
  } catch (error) {
    if (!(error instanceof CommanderError)) report(error)
    else if (error.exitCode !== 0) process.exitCode = EXIT_CODES.error
  }

  // Code under test may have left timers or sockets behind, which must not keep the command alive.
  process.stdout.write('', () => process.stderr.write('', exit))
}
