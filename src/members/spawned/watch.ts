import { atMost, deferred } from '../../base/deadline.js'
import { NodeLostError } from '../errors.js'
import type { SpawnedEnvironment } from '../kind.js'
import { DEATH_MS, describeExit } from './subprocess.js'
import type { Exit, Subprocess, SubprocessListener } from './subprocess.js'

type Reporting = Pick<SpawnedEnvironment, 'log' | 'failRun'>

/** Watches one program: it logs what that prints, and ends the run if it dies unasked. */
export class Watch implements SubprocessListener {
  readonly #name: string
  readonly #reporting: Reporting
  readonly #onStdout: ((text: string) => void) | undefined
  readonly #exited = deferred()
  /** Rejects the waits that are open, once the program is of no more use. */
  readonly #waits = new Set<(error: Error) => void>()
  #gone: Error | undefined
  #expected = false

  constructor(name: string, reporting: Reporting, onStdout?: (text: string) => void) {
    this.#name = name
    this.#reporting = reporting
    this.#onStdout = onStdout
  }

  output(stream: 'stdout' | 'stderr', text: string): void {
    if (stream === 'stdout' && this.#onStdout) this.#onStdout(text)
    else this.#reporting.log.write(text)
  }

  exited(exit: Exit): void {
    const unasked = exit.error === undefined ? ', unasked' : ''
    this.fail(new NodeLostError(`${this.#name} ${describeExit(exit)}${unasked}`))
    this.#exited.resolve()
  }

  /** Ends the run, with the program's last lines, unless the program was meant to end. */
  fail(error: Error): void {
    if (this.#gone) return
    this.#gone = error
    if (!this.#expected) this.#reporting.failRun(error, this.#reporting.log.lastLines())
    for (const reject of this.#waits) reject(error)
  }

  /** Like `fail`, but gives an exit, which says more, the time to come first. */
  async failUnlessExited(error: Error, graceMs: number): Promise<void> {
    await atMost(this.#exited.promise, graceMs)
    this.fail(error)
  }

  /** Waits for work that only a living program can finish. */
  whileAlive<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#gone) reject(this.#gone)
      this.#waits.add(reject)
      work.then(resolve, reject).finally(() => this.#waits.delete(reject))
    })
  }

  /** Like `whileAlive`, but a rejection ends the run with the program's last lines. */
  async require<T>(work: Promise<T>): Promise<T> {
    try {
      return await this.whileAlive(work)
    } catch (error) {
      this.fail(error as Error)
      throw error
    }
  }

  /** Ends the program, and resolves once it has gone. With `graceMs` it may first go by itself. */
  async end(program: Subprocess, graceMs = 0): Promise<void> {
    this.#expected = true
    if (graceMs > 0) {
      program.closeInput()
      await atMost(this.#exited.promise, graceMs)
    }
    void program.signal('SIGKILL')
    await atMost(this.#exited.promise, DEATH_MS)
  }
}
