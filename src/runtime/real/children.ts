import { spawn, type ChildProcess } from 'node:child_process'
import { mkdtempSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { atMost } from '../../base/deadline.js'
import { ConfigError } from '../../base/errors.js'
import { NodeLostError } from '../../members/errors.js'
import type { Exit, Subprocess, SubprocessListener } from '../../members/spawned/subprocess.js'
import { PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { ExternalCommand } from '../../scenario/scenario.js'
import type { ReaperNote } from './reaper.js'

const REAPER = join(PACKAGE_ROOT, 'dist/runtime/real/reaper.js')
/** A process that left its group may hold a dead child's pipes open for ever. */
const LAST_OUTPUT_MS = 2000

function signalGroup(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-pid, signal)
  } catch {
    // The group is empty.
  }
}

function closed(child: ChildProcess): Promise<unknown> {
  return new Promise((resolve) => child.once('close', resolve).once('error', resolve))
}

/**
 * Child processes that cannot outlive this one. Each leads a process group, so that a signal reaches
 * what it has started, and Ctrl-C at the terminal reaches only the runner.
 */
export class Children {
  readonly #running = new Map<Subprocess, Promise<void>>()
  #reaper: { process: ChildProcess; closed: Promise<unknown> } | undefined
  #folder: string | undefined
  #closed = false

  /** A temporary folder that goes when the children do. */
  get folder(): string {
    if (this.#folder === undefined) {
      this.#checkOpen()
      this.#folder = mkdtempSync(join(tmpdir(), 'turncoat-data-'))
      this.#tell({ folder: this.#folder })
    }
    return this.#folder
  }

  spawn({ command, env }: ExternalCommand, listener: SubprocessListener): Subprocess {
    this.#checkOpen()
    if (process.platform === 'win32') {
      throw new ConfigError('child processes need POSIX signals; use WSL, or --runtime local')
    }
    const [file, ...args] = Array.isArray(command) ? (command as string[]) : []
    if (!file) throw new ConfigError("a command is a list, such as ['python3', 'peer.py']")
    const child = spawn(file, args, { detached: true, env: { ...process.env, ...env } })
    const drained = closed(child)
    const { pid, stdin } = child
    if (!(stdin as unknown)) throw new NodeLostError(`cannot start ${file}: too many open files`)
    let alive = pid !== undefined
    const signal = (name: NodeJS.Signals): void => {
      if (alive) signalGroup(pid as number, name)
    }
    if (pid !== undefined) this.#tell({ started: pid })
    // A child that has stopped reading is reported when it exits.
    stdin.on('error', () => undefined)
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text: string) => listener.output(name, text))
    }

    const exited = new Promise<Exit>((resolve) => {
      child.once('error', ({ message }) => resolve({ error: `could not start: ${message}` }))
      child.once('exit', (code, by) => resolve(by ? { signal: by } : { code: code ?? 0 }))
    })
    const finish = async (exit: Exit): Promise<void> => {
      signal('SIGKILL')
      alive = false
      if (pid !== undefined) this.#tell({ ended: pid })
      await atMost(drained, LAST_OUTPUT_MS)
      for (const stream of child.stdio) stream?.destroy()
      this.#running.delete(program)
      listener.exited(exit)
    }
    const program: Subprocess = {
      pid: pid ?? null,
      write: (text) => void stdin.write(text),
      closeInput: () => void stdin.end(),
      signal: (name) => {
        signal(name)
        return Promise.resolve()
      },
    }
    this.#running.set(program, exited.then(finish))
    return program
  }

  /** Resolves once no child is left. */
  async close(): Promise<void> {
    this.#closed = true
    for (const program of this.#running.keys()) void program.signal('SIGKILL')
    await Promise.all(this.#running.values())
    if (this.#folder !== undefined) await rm(this.#folder, { recursive: true, force: true })
    this.#reaper?.process.kill('SIGKILL')
    await this.#reaper?.closed
  }

  #checkOpen(): void {
    if (this.#closed) throw new NodeLostError('the run has ended')
  }

  #tell(note: ReaperNote): void {
    if (!this.#reaper) {
      const reaper = spawn(process.execPath, [REAPER], {
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
        env: { ...process.env, NODE_OPTIONS: '' },
      })
      reaper.stdin.on('error', () => undefined)
      this.#reaper = { process: reaper, closed: closed(reaper) }
    }
    this.#reaper.process.stdin?.write(`${JSON.stringify(note)}\n`)
  }
}
