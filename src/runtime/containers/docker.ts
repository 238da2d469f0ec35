import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { stripVTControlCharacters } from 'node:util'
import { poll as pollFor } from '../../base/deadline.js'
import { formatMs } from '../../base/duration.js'
import { errorText, TurncoatError } from '../../base/errors.js'
import type { CleanUpList } from '../real/clean-up.js'

/** Docker is missing, or one of its commands failed. */
export class DockerError extends TurncoatError {}

export interface ExecOptions {
  readonly cwd?: string
  /** Puts standard error in the answer too, as logs need. */
  readonly mixed?: boolean
  /** Has the command killed if this process is, for one that would go on making containers. */
  readonly cleanUp?: CleanUpList
}

const COMMAND_MS = 20 * 60_000
const OUTPUT_CHARACTERS_MAX = 4_000_000
const POLL_MS = 500

/** Runs a command with no shell, and resolves with the end of its output. */
export async function exec(words: readonly string[], options: ExecOptions = {}): Promise<string> {
  const [program = '', ...args] = words
  const { cwd, mixed, cleanUp } = options
  // In a group of its own, so that Ctrl-C reaches only us, and cannot cut a clean-up short.
  const child = spawn(program, args, {
    cwd,
    timeout: COMMAND_MS,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const { pid } = child
  if (pid !== undefined) {
    cleanUp?.add({ started: pid })
    child.once('exit', () => cleanUp?.add({ ended: pid }))
  }
  const output = { stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr'] as const) {
    const into = mixed ? 'stdout' : stream
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      output[into] = (output[into] + text).slice(-OUTPUT_CHARACTERS_MAX)
    })
  }
  const what = words.slice(0, 3).join(' ')
  const [code] = (await once(child, 'close').catch((cause: unknown) => {
    throw new DockerError(`"${what}" could not run: ${errorText(cause)}`, { cause })
  })) as [number | null]
  if (code === 0) return output.stdout.trim()
  if (child.killed) throw new DockerError(`"${what}" did not end in ${formatMs(COMMAND_MS)}`)
  const lines = stripVTControlCharacters(output.stderr.trim() || output.stdout.trim())
    .split('\n')
    .filter((line) => line.trim() !== '' && !line.startsWith('Removing intermediate'))
  throw new DockerError(`"${what}" failed: ${lines.slice(-2).join(' ')}`)
}

export const docker = (...args: string[]): Promise<string> => exec(['docker', ...args])

/** The lines of a listing, each split at its tabs. */
export async function dockerRows(...args: string[]): Promise<string[][]> {
  const lines = (await docker(...args)).split('\n').filter(Boolean)
  return lines.map((line) => line.split('\t'))
}

export async function requireEngine(runtime: string): Promise<void> {
  await docker('version', '--format', '{{.Server.Version}}').catch((cause: unknown) => {
    const why = errorText(cause).replace(/^"[^"]*" (failed|could not run): /, '')
    throw new DockerError(
      `the ${runtime} runtime needs a Docker engine, and none answers: ${why}`,
      { cause },
    )
  })
}

/** Asks again and again until there is an answer, as Docker's commands cannot wait for one. */
export function poll<T>(
  what: string,
  timeoutMs: number,
  ask: () => Promise<T | undefined>,
): Promise<T> {
  return pollFor(ask, { timeoutMs, intervalMs: POLL_MS, missing: () => what })
}
