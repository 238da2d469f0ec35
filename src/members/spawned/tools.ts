import { accessSync, constants } from 'node:fs'
import { basename, delimiter, dirname, join } from 'node:path'
import { deferred, within } from '../../base/deadline.js'
import { TurncoatError } from '../../base/errors.js'
import { BUNDLE_FLAG, PACKAGE_ROOT } from '../../scenario/load/load.js'
import { describeExit, type Spawn } from './subprocess.js'

/** A system tool, such as `ip` or `nft`, is missing or has failed. */
export class ToolError extends TurncoatError {}

/** Runs a system tool to its end. It resolves with what that printed, or rejects if it fails. */
export type RunTool = (command: readonly string[], input?: string) => Promise<string>

const TOOL_MS = 60_000
/** Most users' PATH lacks these. */
const SYSTEM_FOLDERS = ['/usr/sbin', '/sbin', '/usr/bin', '/bin']
const PACKAGES: Readonly<Record<string, string>> = {
  ip: 'iproute2',
  ss: 'iproute2',
  tc: 'iproute2',
  nsenter: 'util-linux',
  unshare: 'util-linux',
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/**
 * A command with the whole path of its tool, or of `node`. In a member's own image, which may have
 * no C library, the tools run on a loader and libraries that docker/member.Dockerfile puts there.
 */
export function locateTool([name = '', ...args]: readonly string[]): string[] {
  const { execPath, env } = process
  if (basename(execPath) === 'ld.so') {
    const folder = dirname(execPath)
    return [execPath, '--library-path', folder, join(folder, name), ...args]
  }
  if (name === 'node') return [execPath, ...args]
  const folders = [...(env.PATH?.split(delimiter) ?? []), ...SYSTEM_FOLDERS]
  const path = folders.map((folder) => join(folder, name)).find(isExecutable)
  if (path !== undefined) return [path, ...args]
  const hint = PACKAGES[name] === undefined ? '' : `; install ${PACKAGES[name]}`
  throw new ToolError(`there is no "${name}"${hint}`)
}

/**
 * The bundle starts much sooner, but holds the libraries that Turncoat was built with. There is no V8
 * flag here, as with any Node 20 compiles its own modules anew, which costs more than the flag saves.
 */
export function nodeCommand(entry: 'node-process' | 'call-process'): string[] {
  return process.env.TURNCOAT_UNBUNDLED === '1'
    ? ['node', join(PACKAGE_ROOT, `dist/cli/${entry}.js`)]
    : ['node', BUNDLE_FLAG, join(PACKAGE_ROOT, `dist/bundle/${entry}.js`)]
}

/** Runs tools wherever `spawn` puts them. */
export function toolRunner(spawn: Spawn): RunTool {
  return async (command, input = '') => {
    const name = basename(command[0] ?? '')
    const printed = { stdout: '', stderr: '' }
    const ended = deferred<string>()
    const tool = await spawn(
      { command, tool: true },
      {
        output: (stream, text) => void (printed[stream] += text),
        exited(exit) {
          const [why = ''] = printed.stderr.trim().split('\n')
          if (exit.code === 0) ended.resolve(printed.stdout)
          else ended.reject(new ToolError(`${name} ${why ? `says: ${why}` : describeExit(exit)}`))
        },
      },
    )
    tool.write(input)
    tool.closeInput()
    return within(ended.promise, TOOL_MS, `${name} to end`)
  }
}
