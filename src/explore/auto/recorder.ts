import type { Run } from '../../runtime/runner/run.js'
import type { TraceEvent } from '../../trace/types.js'
import type { Position } from '../messages/rounds.js'
import { asCue } from '../plans/cues.js'
import type { Cue } from '../plans/fault-plan.js'
import { Behaviour } from './behaviour.js'
import { FeatureReader, type Features } from './features.js'

/** The messages of one type in one round. */
export interface Step {
  readonly type: string
  readonly position: Position | undefined
  /** When the first was sent. Like every time here, it counts from the members' start. */
  readonly timeMs: number
  readonly senders: string[]
  /** The members that they went to. Undefined stands for everyone. */
  targets: string[] | undefined
  /** The first of them, if it is small. */
  readonly payload: Uint8Array | undefined
}

/** An event that a fault can be set off by. */
export interface Moment extends Cue {
  readonly timeMs: number
}

/** What happened in a run, as far as is needed to aim further faults at it. */
export interface Timeline {
  readonly steps: readonly Step[]
  readonly moments: readonly Moment[]
  readonly lengthMs: number
}

export interface Recording {
  readonly timeline: Timeline
  /** Each behaviour that it showed, and when it first did. */
  readonly behaviours: Int32Array
  readonly timesMs: Float32Array
}

const STEPS_MAX = 64
const MOMENTS_MAX = 160
const SENDS_MAX = 2000
const STATUSES_MAX = 6
const STATUS_NODES_MAX = 16
const PAYLOAD_BYTES_MAX = 4096

/** One for each search that this thread has served. */
const readers = new WeakMap<object, FeatureReader>()

/** Watches one run for what the search learns from it. */
export class Recorder {
  readonly #run: Run
  readonly #reader: FeatureReader
  readonly #roundFields: readonly string[] | undefined
  readonly #members: ReadonlySet<string>
  readonly #behaviour: Behaviour
  readonly #steps = new Map<string, Step>()
  readonly #moments: Moment[] = []
  readonly #counts = new Map<string, number>()
  #startMs: number | undefined
  #sends = 0
  #statuses = 0
  #statusDue = false

  /** `search` is any object that stands for the search. */
  constructor(run: Run, roundFields: readonly string[] | undefined, search: object) {
    const members = new Set(run.plan.vocabulary.nodes)
    const reader = readers.get(search) ?? new FeatureReader()
    readers.set(search, reader)
    this.#run = run
    this.#reader = reader
    this.#roundFields = roundFields
    this.#members = members
    this.#behaviour = new Behaviour(members, run.plan.info.honest)
  }

  finish(end: string, lengthMs: number): Recording {
    this.#behaviour.finish(end)
    const { shown } = this.#behaviour
    return {
      timeline: { steps: [...this.#steps.values()], moments: this.#moments, lengthMs },
      behaviours: new Int32Array([...shown.keys()]),
      timesMs: new Float32Array([...shown.values()]),
    }
  }

  add(event: TraceEvent): void {
    const { kind, node, label = '' } = event
    if (this.#sends >= SENDS_MAX || node === 'attacker' || this.#run.ended) return
    const behaviour = this.#behaviour
    if (kind === 'start') this.#startMs ??= event.timeMs
    behaviour.timeMs = event.timeMs - (this.#startMs ?? event.timeMs)
    const cue = asCue(event)
    if (kind === 'crash') behaviour.crashed(node)
    else if (kind === 'connection' || (kind === 'stream' && label === 'reset')) {
      behaviour.heard(node, `${kind} ${label}`)
    }
    if (!cue) return
    if (cue.event === 'deliver') {
      behaviour.heard(node, cue.name ?? '')
      return
    }
    let notable = true
    if (cue.event === 'send') {
      this.#sends++
      const { protocol } = this.#run.plan.setup
      const features = this.#reader.read(event, protocol, this.#roundFields, this.#members)
      const fresh = behaviour.sent(node, features)
      notable = this.#addToStep(event, features) && fresh
    } else if (kind === 'observe' || kind === 'return') {
      const failed = kind === 'return' && 'error' in Object(event.data)
      behaviour.observed(node, failed ? `${label} failed` : label, event.data)
      this.#askStatuses()
    }
    const key = `${node} ${cue.event} ${cue.name ?? ''}`
    const count = (this.#counts.get(key) ?? 0) + 1
    this.#counts.set(key, count)
    if (notable && this.#moments.length < MOMENTS_MAX) {
      this.#moments.push({ node, ...cue, count, timeMs: behaviour.timeMs })
    }
  }

  /** Returns false if the run has too many steps to keep. */
  #addToStep({ node, targets, payload }: TraceEvent, { type, position }: Features): boolean {
    const key = `${type} ${String(position)}`
    let step = this.#steps.get(key)
    if (!step) {
      if (this.#steps.size >= STEPS_MAX) return false
      const kept =
        payload && payload.length <= PAYLOAD_BYTES_MAX ? new Uint8Array(payload) : undefined
      step = {
        type,
        position,
        timeMs: this.#behaviour.timeMs,
        senders: [],
        targets: [],
        payload: kept,
      }
      this.#steps.set(key, step)
    }
    if (!targets) step.targets = undefined
    for (const target of targets ?? [])
      if (!step.targets?.includes(target)) step.targets?.push(target)
    if (!step.senders.includes(node)) step.senders.push(node)
    return true
  }

  /** From a timer, so that no engine is asked in the middle of its own work. */
  #askStatuses(): void {
    const { clock, fleet, plan, runtime } = this.#run
    if (this.#statusDue || this.#statuses >= STATUSES_MAX || !runtime.simulation) return
    this.#statusDue = true
    this.#statuses++
    clock.after(0, async () => {
      const nodes = plan.vocabulary.nodes.slice(0, STATUS_NODES_MAX)
      const ask = (node: string): Promise<unknown> =>
        fleet.send(node, { type: 'status' }).catch(() => undefined)
      const all = (await Promise.all(nodes.map(ask))).filter((status) => status !== undefined)
      // Members that have no status are not asked again.
      this.#statusDue = all.length === 0
      if (all.length > 0) this.#behaviour.statuses(all)
    })
  }
}
