import { describeProblem, type Problem } from '../../base/problem.js'
import type { Path } from '../../base/text.js'
import { CHANNEL_SCORE_DEFAULTS } from '../../p2p/scoring/score-options.js'
import { overlayDoubts, topicDoubts } from '../../p2p/scoring/score-rules.js'
import { overlayDefaults, withDefaults } from '../../p2p/settings.js'
import { untilMs, type Plan } from '../plan.js'
import type { Instance } from '../schema/instances.js'
import { blaming } from './user-code.js'

/** The settings of honest nodes that gossipsub's specification forbids, and the routers run with. */
function gossipDoubts(instances: readonly Instance[]): Problem[] {
  const honest = instances.filter(({ corrupt }) => !corrupt).map(({ settings }) => settings)
  const doubts: Problem[] = []
  const add = (under: Path, found: Iterable<Problem>): void => {
    for (const { path, message } of found) doubts.push({ path: [...under, ...path], message })
  }
  for (const given of new Set(honest.flatMap(({ overlay }) => overlay ?? []))) {
    add(['overlay'], overlayDoubts(withDefaults('overlay', overlayDefaults(given), given), given))
  }
  for (const { channels = {} } of new Set(honest.flatMap(({ scoring }) => scoring || []))) {
    for (const [name, given] of Object.entries(channels)) {
      const values = withDefaults(name, CHANNEL_SCORE_DEFAULTS, given)
      add(['scoring', 'channels', name], topicDoubts(values, given))
    }
  }
  return doubts
}

/** A plan's own warnings, those on its gossip settings, and one for each check that cannot fail. */
export function warningsOf({ setup, instances, info, deadlineMs }: Plan): string[] {
  const { script, checks = [], warnings = [] } = setup
  const length = { lengthMs: script ? undefined : untilMs(setup), deadlineMs }
  const toothless = checks.flatMap(({ name, cannotFail }) => {
    const check = `the check "${name}"`
    const why = blaming(check, () => cannotFail?.(info, length))
    return why === undefined ? [] : `${check} cannot fail: ${why}`
  })
  // An experiment has given these already, with their places in its file.
  const doubts = gossipDoubts(instances)
    .filter(({ message }) => !warnings.some((warning) => warning.includes(message)))
    .map(describeProblem)
  return [...warnings, ...new Set(doubts), ...toothless]
}
