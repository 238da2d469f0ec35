import { writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { atMost, deferred, type Deferred } from '../../base/deadline.js'
import { errorText, TurncoatError } from '../../base/errors.js'
import { jsonText } from '../../base/files.js'
import { formatValue } from '../../base/text.js'
import type { NodeEvent } from '../../codec/event.js'
import { AttackerLinkError } from '../../corrupt/errors.js'
import { ScopedClock } from '../../engine/clock.js'
import type { Members } from '../../engine/members.js'
import { NodeLostError } from '../../members/errors.js'
import { prepareKinds } from '../../members/kinds.js'
import { Judge } from '../../scenario/checks/judge.js'
import type { Ending } from '../../scenario/checks/verdict.js'
import type { Plan } from '../../scenario/plan.js'
import type { RuntimeName } from '../../scenario/scenario.js'
import { StuckError } from '../../sim/simulation.js'
import { describeEvent } from '../../trace/describe.js'
import type { RunResult, TraceEvent } from '../../trace/types.js'
import { TraceWriter } from '../../trace/writer.js'
import { LagMonitor } from '../lag.js'
import type { Runner, Runtime, RuntimeFactory } from '../runtime.js'
import { loadRuntime } from '../runtimes.js'
import { ClientPool } from './client-pool.js'
import { Evidence, type StopOutcome } from './evidence.js'
import { Fleet } from './fleet.js'
import { launchAttack } from './launch-attack.js'
import { Listeners } from './listeners.js'
import { makeOutFolder } from './out-folder.js'
import { describeFailure, resultOf } from './result.js'
import { RuleBoard } from './rule-board.js'
import { Waits } from './waits.js'

export interface RunSettings {
  readonly runtime: RuntimeName
  /** The folder for `trace.pb.gz`, `result.json` and `logs/`. Without it, no file is kept. */
  readonly out?: string
  /** Interrupts the run, which then ends as an error and leaves nothing behind. */
  readonly signal?: AbortSignal
  readonly onEvent?: (event: TraceEvent) => void
  readonly onProgress?: (text: string) => void
  /** The command that repeats the run, where the plan's address does not give it. */
  readonly repeat?: string
  /** Replaces the runtime's own, for a runner that is itself in a container. */
  readonly createRuntime?: RuntimeFactory
  /** False saves the work of a `traceDigest`, which then means nothing. Default: true. */
  readonly digests?: boolean
  /** Has the last word on the result, before it is written. */
  readonly amend?: (result: RunResult) => RunResult
}

/** Runs a piece of work to its end, letting virtual time pass if that is needed. */
export type Drive = <T>(work: () => Promise<T>) => Promise<T>

/** A verb or wait on a run that is over. */
export class RunEndedError extends TurncoatError {}

const STOP = { type: 'stop' } as const
const ANSWER_MS = 10_000
const CAUSE_MS = 3000
const FLUSH_MS = 1000
export const STATUS_NODES_MAX = 50

/** The runner: it orders the trace, and takes a plan from launch to verdict on any runtime. */
export class Run implements Runner {
  readonly plan: Plan
  readonly out: string | undefined
  readonly evidence: Evidence
  runtime!: Runtime
  clock!: ScopedClock
  waits!: Waits
  fleet!: Fleet
  board!: RuleBoard
  readonly #settings: RunSettings
  readonly #judge: Judge
  readonly #endListeners: (() => void)[] = []
  readonly #listeners = new Listeners((error) => this.fail(error))
  readonly #lastEvents = new Map<string, TraceEvent>()
  readonly #diagnostics: string[] = []
  /** Events that were recorded while an earlier one was being handed round. */
  readonly #unread: TraceEvent[] = []
  #trace: TraceWriter | undefined
  #lag: LagMonitor | undefined
  #clients: ClientPool | undefined
  #ending: (Ending & { atMs: number }) | undefined
  #startMs: number | undefined
  /** A broken attacker connection may be the first sign of a death, which then makes the better reason. */
  #cause: Deferred<void> | undefined

  private constructor(plan: Plan, settings: RunSettings) {
    this.plan = plan
    this.#settings = settings
    this.out = settings.out === undefined ? undefined : resolve(settings.out)
    this.#judge = new Judge(plan)
    this.evidence = new Evidence(plan.info.honest)
    if (settings.onEvent) this.listen(settings.onEvent)
  }

  /** `remember` keeps recent events, for waits that begin after what they wait for. */
  static async open(plan: Plan, settings: RunSettings, remember: boolean): Promise<Run> {
    const run = new Run(plan, settings)
    run.runtime = await (settings.createRuntime ?? (await loadRuntime(settings.runtime)))(plan, run)
    await prepareKinds(plan)
    run.fleet = new Fleet(plan, run.runtime, run)
    run.clock = new ScopedClock(run.runtime.scheduler, (error) => run.fail(error))
    run.waits = new Waits(run.runtime.scheduler, plan.info, remember)
    run.#openTrace()
    return run
  }

  get members(): Members {
    return this.runtime.members
  }

  /** Whether the nodes are ready for commands. */
  get launched(): boolean {
    return this.#clients !== undefined
  }

  get ended(): boolean {
    return this.#ending !== undefined
  }

  readonly drive: Drive = async (work) => this.runtime.simulation?.drive(work) ?? work()

  /** Boots the nodes, registers the attacker, arms the rules and starts the engines. */
  async launch(): Promise<void> {
    const { plan, runtime, fleet, clock } = this
    const { signal } = this.#settings
    if (signal?.aborted) this.#interrupt()
    else signal?.addEventListener('abort', this.#interrupt)
    this.checkRunning()
    if (!runtime.simulation) clock.every(FLUSH_MS, () => this.#trace?.flush())
    this.progress(`starting ${plan.instances.length} nodes on ${this.#settings.runtime}`)
    await this.waits.forWork(fleet.launch(), 'the nodes to become ready')
    this.board = new RuleBoard({ plan, fleet, clock, runner: this, inProcess: runtime.inProcess })
    this.#clients = new ClientPool(plan, fleet, clock)
    await this.waits.forWork(launchAttack(plan, fleet, this, clock), 'the attacker to register')
    this.#startMs = clock.now()
    await this.waits.forWork(this.board.start(), 'the rules to be in force')
    this.#clients.start()
    if (!runtime.simulation)
      this.#lag = new LagMonitor(plan, (event) => this.record('runner', event))
    this.#lag?.start()
    fleet.attack?.beforeStart?.()
    await this.waits.forWork(fleet.broadcast({ type: 'start' }), 'the engines to start')
    fleet.attack?.start?.()
    this.progress('running')
  }

  record(node: string, source: NodeEvent, timeMs = this.runtime.scheduler.now()): void {
    if (!this.#trace) return
    // Everyone sees events in the trace's order, even if reading one makes another happen.
    const unread = this.#unread
    if (unread.push(this.#trace.add(node, timeMs, source)) > 1) return
    for (const event of unread) {
      try {
        this.#read(event)
      } catch (error) {
        this.fail(error)
      }
    }
    // Setting the length would give up the array's memory, for every event.
    while (unread.length > 0) unread.pop()
  }

  listen(listener: (event: TraceEvent) => void): () => void {
    return this.#listeners.add(listener)
  }

  /** Calls back at the moment when the run ends, before anything stops. */
  onEnd(listener: () => void): void {
    this.#endListeners.push(listener)
  }

  /** The first ending stands. */
  end(ending: Ending): void {
    if (this.#ending) return
    this.#ending = { atMs: this.clock.now(), ...ending }
    this.clock.stop()
    for (const listener of this.#endListeners) listener()
    this.waits.abandon(() => this.#endedError())
  }

  fail(error: unknown, diagnostics: readonly string[] = []): void {
    if (this.#ending && this.#cause && error instanceof NodeLostError) {
      this.#ending = { ...this.#ending, detail: error.message }
      this.#cause.resolve()
      this.#cause = undefined
    } else if (this.#ending) return
    else if (error instanceof AttackerLinkError && !this.runtime.simulation)
      this.#cause = deferred()
    this.#diagnostics.push(...diagnostics)
    if (error instanceof StuckError) this.end({ reason: 'stuck', detail: error.message })
    else this.end({ reason: 'error', detail: errorText(error) })
  }

  noteStack(node: string, stack: string): void {
    if (!this.#ending) this.#diagnostics.push(...`${node}: ${stack}`.split('\n'))
  }

  stuck(why: string): void {
    this.waits.abandon(
      (missing) => new StuckError(`the run is stuck (${why}), waiting for ${missing}`),
    )
  }

  progress(text: string): void {
    this.#settings.onProgress?.(text)
  }

  checkRunning(): void {
    if (this.#ending) throw this.#endedError()
  }

  /** Fixes a node's last event, and returns the function that makes its line from its engine's status. */
  statusLine(name: string): (status?: unknown) => string {
    const last = this.#lastEvents.get(name)
    return (status) => {
      const state =
        this.fleet.stateOf(name) + (status === undefined ? '' : ` ${formatValue(status)}`)
      return `${name}: ${state}; last: ${last ? describeEvent(last) : 'nothing'}`
    }
  }

  async status(): Promise<string[]> {
    const describe = async (name: string): Promise<string> => {
      const asked = this.fleet.send(name, { type: 'status' })
      const status = await this.waits.forWork(asked, 'a status', ANSWER_MS).catch(errorText)
      return this.statusLine(name)(status)
    }
    const queue = this.runtime.simulation?.queue.status() ?? []
    const names = this.plan.vocabulary.nodes.slice(0, STATUS_NODES_MAX)
    return [...(await Promise.all(names.map(describe))), ...queue]
  }

  /** Stops everything, and judges the run. One that has not ended yet counts as finished. */
  async finish(): Promise<RunResult> {
    this.end({ reason: 'finished' })
    this.#settings.signal?.removeEventListener('abort', this.#interrupt)
    if (this.#cause) await atMost(this.#cause.promise, CAUSE_MS)
    this.#lag?.stop()
    if (this.launched) await this.drive(() => this.#stopNodes()).catch(() => undefined)
    const trace = this.#trace as TraceWriter
    this.#trace = undefined
    const nodes = this.plan.info.nodes.map(({ name, role, corrupt }) => {
      return { name, role, corrupt, pid: this.launched ? this.fleet.pidOf(name) : null }
    })
    await this.fleet.close()
    const { runtime, repeat, amend } = this.#settings
    const { atMs: endMs, ...ending } = this.#ending as Ending & { atMs: number }
    const judged = resultOf(this.plan, this.#judge, {
      runtime,
      repeat,
      ending,
      endMs,
      nodes,
      startMs: this.#startMs ?? endMs,
      rules: this.launched ? this.board.rules : this.plan.rules,
      trace: this.#tracePath() ?? null,
      traceDigest: trace.digest(),
      diagnostics: this.#diagnostics,
      doubts: this.evidence.doubts,
      stack: this.runtime.stack,
      escapes: this.runtime.simulation?.escapes.values(),
    })
    const result = amend?.(judged) ?? judged
    trace.close(result)
    if (this.out) writeFileSync(join(this.out, 'result.json'), jsonText(result))
    return result
  }

  readonly #interrupt = (): void => this.end({ reason: 'error', detail: 'the run was interrupted' })

  #endedError(): Error {
    return new RunEndedError(this.#ending?.detail ?? 'the run has ended')
  }

  #openTrace(): void {
    const { name: scenario, seed, address, info } = this.plan
    if (this.out) makeOutFolder(this.out)
    const header = { scenario, runtime: this.#settings.runtime, seed, address, nodes: info.nodes }
    this.#trace = new TraceWriter(header, this.#tracePath(), this.#settings.digests)
  }

  #tracePath(): string | undefined {
    return this.out && join(this.out, 'trace.pb.gz')
  }

  #read(event: TraceEvent): void {
    if (event.kind !== 'sample') this.#lastEvents.set(event.node, event)
    this.#judge.onEvent(event)
    this.evidence.onEvent(event)
    this.#listeners.tell(event)
    if (event.kind === 'error') {
      const detail = describeFailure(this.plan, event)
      // A throw while the nodes stop spoils a run that might have passed.
      const { reason } = this.#ending ?? {}
      if (
        this.#ending &&
        (reason === 'finished' || (reason === 'broken' && !this.#judge.anyFailed))
      )
        this.#ending = { ...this.#ending, reason: 'engine-error', detail }
      this.end({ reason: 'engine-error', detail })
    }
    if (this.#judge.anyBroken && this.plan.setup.stopWhenBroken) this.end({ reason: 'broken' })
    if (this.#ending) return
    if (this.#clients) {
      this.board.onEvent(event)
      this.#clients.onEvent(event)
    }
    this.waits.onEvent(event)
  }

  // Nodes stop before the attacker leaves, or the corrupt ones would turn honest in the meantime.
  async #stopNodes(): Promise<void> {
    const { fleet, waits } = this
    const { reason } = this.#ending as Ending
    const patiently = (work: Promise<unknown>): Promise<unknown> =>
      waits.forWork(work, 'the nodes to stop', ANSWER_MS).catch(() => undefined)
    if (reason === 'deadline' || reason === 'stuck')
      this.#diagnostics.push(...(await this.status()))
    if (reason !== 'error') {
      const outcomes = new Map<string, StopOutcome>()
      const stops = this.plan.instances.map(async ({ name }) => {
        const isUp = fleet.stateOf(name) === 'running'
        outcomes.set(name, isUp ? 'hung' : 'down')
        if (!isUp) return
        const answer = await fleet.send(name, STOP)
        outcomes.set(name, answer === 'starting' ? answer : undefined)
      })
      await patiently(Promise.allSettled([...stops, this.runtime.command?.(STOP)]))
      this.evidence.onStopped(outcomes)
    }
    await patiently(fleet.stopAttack())
  }
}
