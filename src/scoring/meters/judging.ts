import { builtInCheck, expectBroken } from '../../scenario/checks/check.js'
import type { Check, Measure, RunEnd } from '../../scenario/checks/check.js'
import type { RunInfo } from '../../scenario/checks/run-info.js'
import { trusted } from '../../scenario/checks/user-code.js'
import type { Layout } from '../layout/layout.js'
import { findDormant, type Dormant } from '../layout/short-run.js'
import type { Experiment } from '../schema/experiment.js'
import { ByteMeter } from './byte-meter.js'
import { COVERAGE_METRICS, DeliveryMeter } from './delivery-meter.js'
import { MeshMeter } from './mesh-meter.js'
import type { Meter } from './meter.js'
import { ScoreMeter } from './score-meter.js'

function metersOf(layout: Layout): Meter[] {
  const bytes = layout.countsBytes ? [new ByteMeter(layout)] : []
  return [new DeliveryMeter(layout), new MeshMeter(layout), new ScoreMeter(layout), ...bytes]
}

/** The metrics that an experiment can have. An attack may add its own. */
export function metricNames(layout: Layout): string[] {
  return metersOf(layout).flatMap((meter) => Object.keys(meter.figures()))
}

type Metrics = Record<string, number>

function measureExperiment(layout: Layout, extra: Measure | undefined): Measure {
  return (run) => {
    const meters = metersOf(layout)
    const added = extra?.(run)
    let startMs: number | undefined
    let metrics: Metrics | undefined
    // Without the samples of bytes, so that counting those changes no other metric.
    let events = 0
    const collect = (end: RunEnd): Metrics => {
      const figures = meters.flatMap((meter) => Object.entries(meter.figures()))
      const measured = figures.filter((entry): entry is [string, number] => entry[1] !== undefined)
      return { events, ...Object.fromEntries(measured), ...added?.onEnd(end) }
    }
    return {
      onEvent(event) {
        if (event.kind !== 'sample' || event.label !== 'bytes') events++
        added?.onEvent(event)
        if (event.kind === 'start') startMs ??= event.timeMs
        if (startMs === undefined || !layout.node(event.node)) return
        // Rounded, so that a message sent on the stroke of a phase is on one side of it for sure.
        const atMs = Math.round((event.timeMs - startMs) * 1000) / 1000
        for (const meter of meters) meter.onEvent(event, atMs)
      },
      onEnd: (end) => (metrics ??= collect(end)),
    }
  }
}

/** A metric's value. A wait that never ended is longer than any bound. */
function valueOf(metric: string, metrics: Metrics): number | undefined {
  const isWait = COVERAGE_METRICS.includes(metric)
    ? metrics.deliveryRate !== undefined
    : metric.startsWith('timeTo') || metric === 'invalidToGraylist'
  const [, group] = /^(.*\.|)latency/.exec(metric) ?? []
  const noneArrived = group !== undefined && metrics[`${group}deliveryRate`] === 0
  return metrics[metric] ?? (isWait || noneArrived ? Infinity : undefined)
}

function boundsCheck(
  metric: string,
  { min, max, expect }: Experiment['pass'][string],
  metricsOf: (run: RunInfo, end: RunEnd) => Metrics,
  dormant: Dormant | undefined,
): Check {
  const bounds = [min !== undefined && `>= ${min}`, max !== undefined && `<= ${max}`]
  const name = `${metric} ${min === max ? `= ${min ?? ''}` : bounds.filter(Boolean).join(' and ')}`
  const watch: Check['watch'] = (run) => {
    let seen = ''
    let measured = false
    return {
      onEnd(end) {
        const value = valueOf(metric, metricsOf(run, end))
        if (value === undefined) {
          seen = `the run gave nothing to measure ${metric} on`
          // That shows neither a defence nor an attack at work, so it must not pass as either.
          return expect === 'hold' ? seen : undefined
        }
        measured = true
        if (value === Infinity) seen = 'it never happened'
        else seen = `${metric} is ${Number(value.toPrecision(6))}`
        return value >= (min ?? -Infinity) && value <= (max ?? Infinity) ? undefined : seen
      },
      inconclusive: () => (measured ? dormant?.message : seen),
      summary: () => seen,
    }
  }
  return expectBroken(builtInCheck(name, watch, { timed: true }), expect === 'break')
}

/** An experiment's measure, and its pass conditions as checks on what that measure finds. */
export function judging(layout: Layout, extra?: Measure): { measures: Measure[]; checks: Check[] } {
  const start = measureExperiment(layout, extra)
  const running = new WeakMap<RunInfo, ReturnType<Measure>>()
  const measure: Measure = trusted((run) => {
    const started = start(run)
    running.set(run, started)
    return started
  })
  const metricsOf = (run: RunInfo, end: RunEnd): Metrics => running.get(run)?.onEnd(end) ?? {}
  const conditions = Object.entries(layout.experiment.pass)
  const dormant = findDormant(layout)
  const checks = conditions.map(([metric, bounds]) => {
    const undecided = dormant.find((term) => term.undecided?.test(metric))
    return boundsCheck(metric, bounds, metricsOf, undecided)
  })
  return { measures: [measure], checks }
}
