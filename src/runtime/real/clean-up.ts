import { spawn, type ChildProcess } from 'node:child_process'
import { join } from 'node:path'
import { locateTool } from '../../members/spawned/tools.js'
import { PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { ReaperNote } from './reaper.js'

const REAPER = join(PACKAGE_ROOT, 'dist/runtime/real/reaper.js')

export function closed(child: ChildProcess): Promise<unknown> {
  return new Promise((resolve) => child.once('close', resolve).once('error', resolve))
}

/** What has to be cleaned up if this process is killed outright. A reaper process keeps the list. */
export class CleanUpList {
  #reaper: { process: ChildProcess; closed: Promise<unknown> } | undefined

  add(note: ReaperNote): void {
    if (!this.#reaper) {
      const [node = '', ...args] = locateTool(['node', REAPER])
      const reaper = spawn(node, args, {
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
        env: { ...process.env, NODE_OPTIONS: '' },
      })
      reaper.stdin.on('error', () => undefined)
      this.#reaper = { process: reaper, closed: closed(reaper) }
    }
    this.#reaper.process.stdin?.write(`${JSON.stringify(note)}\n`)
  }

  /** Ends the reaper, once this process has cleaned up for itself. */
  async discard(): Promise<void> {
    this.#reaper?.process.kill('SIGKILL')
    await this.#reaper?.closed
  }
}
