import { spawn } from 'node:child_process'
import { mkdtempSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { atMost } from '../../base/deadline.js'
import { ConfigError } from '../../base/errors.js'
import { NodeLostError } from '../../members/errors.js'
import type { Exit, SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import { CleanUpList, closed } from './clean-up.js'
import { trySignal } from './process-tree.js'

export interface ChildCommand extends Pick<SpawnRequest, 'command' | 'env'> {
  /** Whom it runs as. Default: this process's user. */
  readonly user?: { readonly uid: number; readonly gid: number }
}

/** A process that left its group may hold a dead child's pipes open for ever. */
const LAST_OUTPUT_MS = 2000

/**
 * Child processes that cannot outlive this one. Each leads a process group, so that a signal reaches
 * what it has started, and Ctrl-C at the terminal reaches only the runner.
 */
export class Children {
  readonly #running = new Map<Subprocess, Promise<void>>()
  readonly #cleanUp = new CleanUpList()
  #folder: string | undefined
  #closed = false

  /** A temporary folder that goes when the children do. */
  get folder(): string {
    if (this.#folder === undefined) {
      this.#checkOpen()
      this.#folder = mkdtempSync(join(tmpdir(), 'turncoat-data-'))
      this.#cleanUp.add({ folder: this.#folder })
    }
    return this.#folder
  }

  spawn({ command, env, user }: ChildCommand, listener: SubprocessListener): Subprocess {
    this.#checkOpen()
    if (process.platform === 'win32') {
      throw new ConfigError('child processes need POSIX signals; use WSL, or --runtime local')
    }
    const [file, ...args] = Array.isArray(command) ? (command as string[]) : []
    if (!file) throw new ConfigError("a command is a list, such as ['python3', 'peer.py']")
    const child = spawn(file, args, { ...user, detached: true, env: { ...process.env, ...env } })
    const drained = closed(child)
    const { pid, stdin } = child
    if (!(stdin as unknown)) throw new NodeLostError(`cannot start ${file}: too many open files`)
    let alive = pid !== undefined
    const signal = (name: NodeJS.Signals): void => {
      if (alive) trySignal(-(pid as number), name)
    }
    if (pid !== undefined) this.#cleanUp.add({ started: pid })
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
      if (pid !== undefined) this.#cleanUp.add({ ended: pid })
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
    try {
      if (this.#folder !== undefined) await rm(this.#folder, { recursive: true, force: true })
    } finally {
      await this.#cleanUp.discard()
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw new NodeLostError('the run has ended')
  }
}
