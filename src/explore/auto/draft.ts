import { instanceName } from '../../engine/members.js'
import type { Random } from '../../engine/random.js'
import type { FaultKind } from '../choices.js'
import { describeFault } from '../plans/describe-fault.js'
import { faultyIn, type FaultPlan, type Period, type PlannedFault } from '../plans/fault-plan.js'
import { drawLengthMs, type Draw } from '../strategies/seeds.js'
import type { Parent } from './archive.js'
import type { Survey } from './survey.js'
import type { Moment, Step, Timeline } from './recorder.js'

/** A fault waits for its cue for 1.5 times as long as that took in the parent run, plus this. */
const CUE_SLACK_MS = 1000
/** Faults are aimed no later than this many windows into a run, or runs would grow without end. */
const WINDOWS_MAX = 2
/** The share of drafts whose faults may take the whole window, for timeouts that were not measured. */
const WHOLE_WINDOW_SHARE = 0.1

/** A plan in the making, with the run that its faults are aimed at. */
export class Draft {
  plan: FaultPlan
  readonly survey: Survey
  readonly random: Random
  readonly timeline: Timeline
  /** The time in the run near which most faults are aimed. */
  readonly focusMs: number
  /** How long this draft's longest faults last. */
  readonly longFaultMs: number

  constructor(survey: Survey, { plan, timeline, focusMs }: Parent, random: Random) {
    const { windowMs, longFaultMs, undisturbed, failsUndisturbed } = survey
    this.longFaultMs = random.float() < WHOLE_WINDOW_SHARE ? windowMs : longFaultMs
    const horizonMs =
      WINDOWS_MAX * this.longFaultMs + (failsUndisturbed ? 0 : undisturbed.timeline.lengthMs)
    const early = ({ timeMs }: { timeMs: number }): boolean => timeMs <= horizonMs
    this.survey = survey
    this.random = random
    this.plan = plan
    this.focusMs = Math.min(focusMs, horizonMs)
    const { nodes } = this
    this.timeline = {
      steps: timeline.steps.filter(early),
      moments: timeline.moments.filter((moment) => early(moment) && nodes.includes(moment.node)),
      lengthMs: Math.min(timeline.lengthMs, horizonMs),
    }
  }

  /** Every instance, the plan's twins among them. */
  get nodes(): string[] {
    return [
      ...this.survey.nodes,
      ...(this.plan.twins ?? []).map((member) => instanceName(member, 1)),
    ]
  }

  /** The members that are faulty already, or that the plan may still make so. */
  get suspects(): readonly string[] {
    const faulty = faultyIn(this.plan)
    return faulty.length < this.survey.faultyMax ? this.survey.suspects : faulty
  }

  get draw(): Draw {
    const { protocol, opaque } = this.survey
    const types = Object.keys(protocol.messages.definitions)
    return { random: this.random, nodes: this.nodes, types, windowMs: this.longFaultMs, opaque }
  }

  allows(kind: FaultKind): boolean {
    return this.survey.kinds.includes(kind)
  }

  chance(share: number): boolean {
    return this.random.float() < share
  }

  /** Adds faults, but none that reads the same as one that the plan has. */
  add(...faults: PlannedFault[]): void {
    const byName = new Map(
      [...this.plan.faults, ...faults].map((each) => [describeFault(each), each]),
    )
    this.plan = { ...this.plan, faults: [...byName.values()] }
  }

  /** Some of the names in their order: at least one, and not all if there are several. */
  some(names: readonly string[]): string[] {
    const chosen = this.random.sample(names, 1 + this.random.int(Math.max(1, names.length - 1)))
    return names.filter((name) => chosen.includes(name))
  }

  /** How long a fault lasts: often long enough to outlast timeouts and resends. */
  lengthMs(): number {
    const { longFaultMs } = this
    if (this.chance(0.4)) return longFaultMs
    return this.chance(0.5)
      ? Math.ceil(longFaultMs * this.random.float())
      : drawLengthMs(this.random, longFaultMs)
  }

  /** From the start of the run until a while after the given time. */
  through(timeMs: number): Period {
    return { startMs: 0, endMs: Math.ceil(timeMs) + this.lengthMs() }
  }

  /** For a while from an event on. */
  from({ timeMs, ...after }: Moment, forMs = this.lengthMs()): Period {
    return { startMs: 0, endMs: Math.ceil(1.5 * timeMs) + CUE_SLACK_MS + forMs, after, forMs }
  }

  /** Draws a step, mostly within about `spread` steps of the focus. */
  step(among = this.timeline.steps, spread = 2): Step | undefined {
    return this.#nearFocus(among, spread)
  }

  /** Draws an event for a fault to start at. Observations are favoured, as they matter more often. */
  moment(): Moment | undefined {
    const { moments } = this.timeline
    const observations = moments.filter(({ event }) => event !== 'send' && event !== 'start')
    if (observations.length > 0 && this.chance(0.35)) return this.#nearFocus(observations, 1)
    return this.#nearFocus(moments, this.survey.nodes.length)
  }

  /** Mostly an item shortly before or after the focus, and else any, the early ones first. */
  #nearFocus<T extends { timeMs: number }>(items: readonly T[], spread: number): T | undefined {
    const { random } = this
    if (items.length === 0) return undefined
    if (this.chance(0.3)) return items[Math.floor(items.length * random.float() ** 2)]
    const focus = items.findLastIndex(({ timeMs }) => timeMs <= this.focusMs + 0.01)
    const offset = Math.floor(-spread * Math.log(1 - random.float())) * (this.chance(0.55) ? 1 : -1)
    return items[Math.max(0, Math.min(items.length - 1, focus + offset))]
  }
}
