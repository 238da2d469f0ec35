import { stripVTControlCharacters } from 'node:util'
import { deferred } from '../../base/deadline.js'
import { asError, ConfigError, errorText } from '../../base/errors.js'
import { refusePromise } from '../../base/user-function.js'
import type { NodeEvent } from '../../codec/event.js'
import type { Program, RunningProgramContext } from '../../scenario/program.js'
import { whereThrown } from '../../scenario/stack.js'
import { NodeLostError } from '../errors.js'
import type { SpawnedEnvironment } from '../kind.js'
import { describeExit, type Exit, type SubprocessListener } from '../spawned/subprocess.js'
import { runningContext } from './context.js'
import type { ProgramLaunch } from './launch.js'
import { LineSplitter } from './lines.js'
import { Readiness } from './readiness.js'

type Stream = 'stdout' | 'stderr'

const LINE_CHARACTERS_MAX = 16 * 1024 * 1024
const TRACED_CHARACTERS_MAX = 2000
/** For each incarnation. The file in `logs/` goes on, and so does `onLine`. */
const TRACED_LINES_MAX = 200_000

/** Turns what one incarnation of a program prints, and its exit, into the run's events. */
export class ProgramWatch implements SubprocessListener {
  readonly readiness: Readiness
  /** Set before the runner kills the program. */
  killed = false
  /** How it ended, once it has. */
  exit: Exit | undefined
  readonly #gone = deferred()
  readonly #environment: SpawnedEnvironment
  readonly #program: Program
  readonly #context: RunningProgramContext
  readonly #splitters: Record<Stream, LineSplitter>
  #lines = 0
  /** Events from before the run's start, when no rule or wait is watching yet. */
  #early: NodeEvent[] | undefined

  constructor(environment: SpawnedEnvironment, program: Program, launch: ProgramLaunch) {
    const { plan, number } = environment.incarnation
    const splitter = (stream: Stream): LineSplitter =>
      new LineSplitter(LINE_CHARACTERS_MAX, (line, whole) => this.#read(stream, line, whole))
    this.readiness = new Readiness(launch.self.name, program)
    this.#environment = environment
    this.#program = program
    this.#splitters = { stdout: splitter('stdout'), stderr: splitter('stderr') }
    this.#context = runningContext(plan, launch, (label, data) => {
      this.emit({ kind: 'observe', label, data })
    })
    if (number === 0) this.#early = []
  }

  emit(event: NodeEvent): void {
    if (this.#early) this.#early.push(event)
    else this.#environment.incarnation.emit(event)
  }

  /** Called at the start of the run. */
  release(): void {
    const early = this.#early ?? []
    this.#early = undefined
    for (const event of early) this.emit(event)
  }

  /** Resolves once it has ended, and all that it printed has been read. */
  get gone(): Promise<void> {
    return this.#gone.promise
  }

  output(stream: Stream, text: string): void {
    this.#environment.log.write(text)
    this.#splitters[stream].write(text)
  }

  exited(exit: Exit): void {
    const byItself = !this.killed
    // A kill may have cut its last line short.
    for (const splitter of Object.values(this.#splitters)) splitter.end(byItself)
    const untraced = this.#lines - TRACED_LINES_MAX
    if (untraced > 0) {
      this.#environment.incarnation.emit({ kind: 'drop', label: 'log-full', value: untraced })
    }
    this.exit = exit
    if (byItself) this.#judgeExit(exit)
    this.#gone.resolve()
  }

  /** Ends the run as an error, with the program's last lines. */
  failRun(error: unknown): void {
    this.#environment.failRun(asError(error), this.#environment.log.lastLines())
  }

  #read(stream: Stream, raw: string, whole: boolean): void {
    const line = stripVTControlCharacters(raw)
    if (++this.#lines <= TRACED_LINES_MAX) {
      const cut = line.length > TRACED_CHARACTERS_MAX
      const data = cut ? `${line.slice(0, TRACED_CHARACTERS_MAX).toWellFormed()}…` : line
      this.#environment.incarnation.emit({ kind: 'log', label: stream, data })
    }
    try {
      if (whole) this.readiness.onLine(line)
      else if (raw.length >= LINE_CHARACTERS_MAX && this.#program.onLine) {
        throw new ConfigError(`${this.#context.self.name} printed a line too long for "onLine"`)
      }
    } catch (error) {
      this.failRun(error)
    }
    if (whole) this.#ask('onLine', () => this.#program.onLine?.(line, this.#context))
  }

  /** Calls one of the scenario's functions. What that throws is no fault of the program's. */
  #ask(key: 'onLine' | 'onExit', call: () => unknown): unknown {
    try {
      return refusePromise('it', call())
    } catch (cause) {
      const what = `"${key}" of ${this.#context.self.name} failed`
      this.failRun(new ConfigError(`${what}: ${errorText(cause)}${whereThrown(cause)}`, { cause }))
      return undefined
    }
  }

  #judgeExit(exit: Exit): void {
    const { incarnation, log } = this.#environment
    const { name } = this.#context.self
    const ready = this.readiness.reached
    const what = `${describeExit(exit)}${ready ? '' : ' before it was ready'}`
    // One that never came up was most likely set up wrongly. One that cannot come back has a bug.
    if (exit.error !== undefined || (!ready && incarnation.number === 0)) {
      this.failRun(new NodeLostError(`${name} ${what}`))
      return
    }
    const allowed = this.#ask('onExit', () => this.#program.onExit?.({ ...exit }, this.#context))
    if (allowed === true) return
    const stack = ['its last lines', ...log.lastLines()].join('\n')
    incarnation.fail(Object.assign(new NodeLostError(what), { stack }))
  }
}
