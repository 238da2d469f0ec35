import { deferred, within } from '../../base/deadline.js'
import { describeExit, type Subprocess } from '../../members/spawned/subprocess.js'
import { locateTool, ToolError } from '../../members/spawned/tools.js'
import type { Children } from '../real/children.js'

const HOLDER_MS = 60_000

/**
 * A process that does nothing but keep new namespaces in being. It ends when its input closes, as
 * that does when the runner dies, and the kernel then removes them with all that they hold.
 */
export class NamespaceHolder {
  readonly #process: Subprocess
  readonly #inside = deferred()
  readonly #gone = deferred()
  #ended = false

  private constructor(children: Children, unshare: readonly string[]) {
    let complaint = ''
    this.#process = children.spawn(
      { command: [...unshare, ...locateTool(['cat'])] },
      {
        output: (stream, text) => {
          if (stream === 'stdout') this.#inside.resolve()
          else complaint += text
        },
        exited: (exit) => {
          this.#ended = true
          this.#inside.reject(new ToolError(complaint.trim() || `unshare ${describeExit(exit)}`))
          this.#gone.resolve()
        },
      },
    )
  }

  /** `unshare` makes the namespaces. It resolves once the process is inside them. */
  static async start(children: Children, unshare: readonly string[]): Promise<NamespaceHolder> {
    const holder = new NamespaceHolder(children, unshare)
    holder.#process.write('\n')
    await within(holder.#inside.promise, HOLDER_MS, 'a new namespace')
    return holder
  }

  /** It throws once the process has ended, as its id may then lead to the machine's own network. */
  get pid(): number {
    if (this.#ended) throw new ToolError("a namespace of the run's network has been destroyed")
    return this.#process.pid as number
  }

  get ended(): boolean {
    return this.#ended
  }

  /** Resolves once no process is left in a PID namespace that it held. */
  async end(): Promise<void> {
    this.#process.closeInput()
    await this.#process.signal('SIGCONT')
    await this.#gone.promise
  }
}
