import { toMs } from '../../base/duration.js'
import type { Problem } from '../../base/problem.js'
import { suggest } from '../../base/text.js'
import * as rules from '../../p2p/scoring/score-rules.js'
import type { Experiment, Group } from '../schema/experiment.js'
import { under } from '../schema/problem.js'
import type { Layout } from './layout.js'
import { CONNECTIONS_DEFAULT } from './links.js'
import { overlayOf, scoreSettings } from './score-settings.js'

const LINKS_MAX = 2_000_000
/** The metrics that go from 0 to 1. */
const FRACTION = /(Rate|Share|ShareMean|SharePeak)$/

type Rules = Partial<{
  thresholds: typeof rules.thresholdProblems
  score: typeof rules.paramProblems
  topic: typeof rules.topicProblems
  overlay: typeof rules.overlayProblems
}>

/** Holds the experiment's parameters, and then each group's, against rules for them. */
export function* applyRules(experiment: Experiment, wanted: Rules): Generator<Problem> {
  const levels: [string?, Group?][] = [[], ...Object.entries(experiment.groups)]
  for (const [name, group] of levels) {
    const { params, thresholds, channels } = scoreSettings(experiment, group)
    const at = function* <T>(
      key: 'thresholds' | 'score' | 'overlay',
      rule: ((values: T, given: object) => Iterable<Problem>) | undefined,
      values: T,
    ): Generator<Problem> {
      const path = name !== undefined && group?.[key] ? ['groups', name, key] : [key]
      yield* under(path, rule?.(values, group?.[key] ?? experiment[key]) ?? [])
    }
    yield* at('thresholds', wanted.thresholds, thresholds)
    yield* at('score', wanted.score, params)
    for (const [topic, values] of Object.entries(channels)) {
      const given = experiment.topics[topic]?.score ?? {}
      yield* under(['topics', topic, 'score'], wanted.topic?.(values, given) ?? [])
    }
    yield* at('overlay', wanted.overlay, overlayOf(experiment, group))
  }
}

function* groupProblems({ experiment, nodes, endMs, select }: Layout): Generator<Problem> {
  const { groups, topology } = experiment
  let links = topology === 'full-mesh' ? (nodes.length * (nodes.length - 1)) / 2 : 0
  for (const [name, group] of Object.entries(groups)) {
    const { count, connections, connectTo, dialled } = group
    const joinMs = toMs(group.joinAt)
    if (joinMs >= endMs)
      yield { path: ['groups', name, 'joinAt'], message: 'the run has ended by then' }
    const leaveMs = group.leaveAt === undefined ? undefined : toMs(group.leaveAt)
    if (leaveMs !== undefined && (leaveMs <= joinMs || leaveMs >= endMs)) {
      const message =
        leaveMs <= joinMs ? 'it must be after the group joins' : 'the run has ended by then'
      yield { path: ['groups', name, 'leaveAt'], message }
    }
    if (group.churn && joinMs + toMs(group.churn.every) >= (leaveMs ?? endMs)) {
      const message = 'no node would go down before the end'
      yield { path: ['groups', name, 'churn', 'every'], message }
    }
    select(connectTo ?? [], ['groups', name, 'connectTo'])
    if (topology === 'random') {
      links += count * Math.min(connections ?? CONNECTIONS_DEFAULT, nodes.length)
      continue
    }
    for (const [key, value] of Object.entries({
      connections,
      connectTo,
      dialled: dialled || undefined,
      joinAt: joinMs || undefined,
    })) {
      if (value === undefined) continue
      yield {
        path: ['groups', name, key],
        message: `it needs the random topology, not ${topology}`,
      }
    }
  }
  if (links > LINKS_MAX) {
    yield {
      path: ['groups'],
      message: `they make ${links} connections, and the limit is ${LINKS_MAX}`,
    }
  }
}

function* passProblems(
  { pass, countBytes }: Experiment,
  metrics: readonly string[],
): Generator<Problem> {
  for (const [metric, { min, max }] of Object.entries(pass)) {
    const path = ['pass', metric]
    if (!metrics.includes(metric)) {
      const uncounted = countBytes === false && /(^|\.)bytes/.test(metric)
      const hint = uncounted ? 'turn "countBytes" on' : suggest(metric, metrics)
      yield { path, message: `unknown metric; ${hint}` }
    }
    if (min === undefined && max === undefined) yield { path, message: 'it needs a min or a max' }
    if ((min ?? -Infinity) > (max ?? Infinity)) yield { path, message: 'its min is above its max' }
    const percent = [min, max].find((bound = 0) => bound > 1)
    if (percent !== undefined && FRACTION.test(metric)) {
      yield { path, message: `it goes from 0 to 1, so ${percent} is no bound; for 50%, write 0.5` }
    }
  }
}

/** What the schema cannot say: the rules that join several fields, or a field and the preset. */
export function* findProblems(layout: Layout, metrics: readonly string[]): Generator<Problem> {
  const { experiment, nodes, honest } = layout
  yield* applyRules(experiment, {
    thresholds: rules.thresholdProblems,
    score: rules.paramProblems,
    topic: rules.topicProblems,
    overlay: rules.overlayProblems,
  })
  yield* groupProblems(layout)
  yield* passProblems(experiment, metrics)
  if (!experiment.attack) return
  if (honest.length === nodes.length) {
    yield { path: ['attack'], message: 'it has no nodes; give a group "corrupt: true"' }
  }
  if (layout.attackMs >= layout.endMs) {
    yield { path: ['attack', 'start'], message: 'the run has ended by then' }
  }
}
