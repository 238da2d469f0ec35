import { createRandom, type Random } from '../../engine/random.js'
import { isSimulated } from '../choices.js'
import type { Job, Outcome } from '../job.js'
import { calmAfterMs, faultyIn } from '../plans/fault-plan.js'
import type { SearchResult } from '../result.js'
import type { Strategy, StrategyOptions } from '../strategies/strategy.js'
import type { Subject } from '../subject.js'
import { Archive, drawIndex } from './archive.js'
import { surveyScenario, type Survey } from './survey.js'
import { BUILDING_WAYS, FRESH_WAYS, type Way } from './ways.js'

/** How many runs start afresh before any builds on another. */
const OPENING_RUNS = 20
/** How many plans are drawn ahead of their outcomes: more keep more workers busy, but learn later. */
const AHEAD = { min: 4, max: 64 }
/** What a new behaviour of each tier is worth to the way that found it. */
const TIER_REWARDS = [1, 0.5, 0.1, 0.02, 1]
/** The weight of a way's latest run in the moving average of its reward. */
const REWARD_DECAY = 0.02
/** Runs that stall are cut short once one has failed so. One in this many still gets its whole time. */
const PATIENT_ONE_IN = 97
const CURVE_POINTS_MAX = 200

interface WayRecord {
  readonly way: Way
  /** A moving average of how much new behaviour its runs found, from 0 to 1. */
  reward: number
}

/** Keeps the plans that reach new behaviour, and gives the runs to the ways that find them. */
class Guide implements Strategy {
  readonly #survey: Survey
  readonly #real: boolean
  readonly #archive = new Archive()
  readonly #records: WayRecord[]
  readonly #fresh: readonly Way[]
  readonly #symptoms = new Set<string>()
  #curve: [runs: number, behaviours: number][] = []
  #curveStep = 1
  #drawn = 0
  #learnt = 0
  /** The longest that a run has taken to finish after its faults. */
  #recoveryMs: number
  #stallKnown = false

  constructor(survey: Survey, real: boolean) {
    this.#survey = survey
    this.#real = real
    this.#fresh = FRESH_WAYS.filter((way) => way.suits?.(survey) ?? true)
    this.#records = [...this.#fresh, ...BUILDING_WAYS].map((way) => ({ way, reward: 0.5 }))
    this.#archive.add(survey.emptyPlan, survey.undisturbed)
    this.#recoveryMs = survey.failsUndisturbed ? 0 : survey.undisturbed.timeline.lengthMs
  }

  ahead(outcomes: number): number {
    return this.#real ? 1 : Math.min(AHEAD.max, AHEAD.min + (outcomes >> 4))
  }

  planAt(_: number, seed: number): Omit<Job, 'run'> {
    const survey = this.#survey
    const number = this.#drawn++
    const random = createRandom(seed).fork('auto')
    const way =
      number < OPENING_RUNS
        ? (this.#fresh[number % this.#fresh.length] as Way)
        : this.#drawWay(random)
    const { plan } = way.draw({ survey, archive: this.#archive, random, seed })
    const stallKnown = this.#stallKnown
    // Starting a real run over costs more than waiting for it.
    const patient = stallKnown ? number % PATIENT_ONE_IN === 0 : this.#real
    const patienceMs = patient
      ? undefined
      : Math.max(survey.longFaultMs / 2, 1.5 * this.#recoveryMs)
    return {
      plan: number === 0 && survey.failsUndisturbed ? survey.emptyPlan : plan,
      guide: { way: way.name, patienceMs, stallKnown },
    }
  }

  learn({ plan, guide }: Job, { recording, symptom, end, verdict, idle }: Outcome): void {
    const record = this.#records.find(({ way }) => way.name === guide?.way)
    if (!recording || !record) return
    let worth = symptom !== undefined && !this.#symptoms.has(symptom) ? 1 : 0
    if (symptom !== undefined) this.#symptoms.add(symptom)
    this.#stallKnown ||= verdict === 'fail' && end === 'deadline'
    if (end === 'finished' && faultyIn(plan).length === 0) {
      this.#recoveryMs = Math.max(this.#recoveryMs, recording.timeline.lengthMs - calmAfterMs(plan))
    }
    // What is built on a run that broke would only break the same way.
    if (end === 'finished' || end === 'deadline' || end === 'stuck') {
      const faults = plan.faults.filter((_, at) => !idle.includes(at))
      const news = this.#archive.add({ ...plan, faults }, recording)
      worth += news.reduce(
        (sum, count, tier) => sum + Math.min(count, 2) * (TIER_REWARDS[tier] as number),
        0,
      )
    }
    record.reward += REWARD_DECAY * (Math.min(1, worth) - record.reward)
    this.#extendCurve()
  }

  account(): Pick<SearchResult, 'behaviours' | 'untried'> {
    const earlier = this.#curve.filter(([runs]) => runs < this.#learnt)
    return {
      behaviours: [...earlier, [this.#learnt, this.#archive.size]],
      untried: [...this.#survey.untried],
    }
  }

  /** Every way keeps some runs, as one that finds no new behaviour may still find a bug. */
  #drawWay(random: Random): Way {
    const best = Math.max(...this.#records.map(({ reward }) => reward), Number.MIN_VALUE)
    const weights = this.#records.map(({ way, reward }) => way.share * (0.4 + reward / best))
    return (this.#records[drawIndex(weights, random)] as WayRecord).way
  }

  #extendCurve(): void {
    if (++this.#learnt % this.#curveStep !== 0) return
    this.#curve.push([this.#learnt, this.#archive.size])
    if (this.#curve.length < CURVE_POINTS_MAX) return
    this.#curveStep *= 2
    this.#curve = this.#curve.filter(([runs]) => runs % this.#curveStep === 0)
  }
}

/** A search that needs no declarations, and is guided by what its runs do. */
export async function autoStrategy(subject: Subject, options: StrategyOptions): Promise<Strategy> {
  return new Guide(await surveyScenario(subject, options), !isSimulated(subject.runtime))
}
