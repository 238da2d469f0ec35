import type { Attacker } from '../attacker/attack.js'
import { declareUnwatched } from '../attacker/gossip/unwatched.js'
import { describeProblem } from '../base/problem.js'
import { WINDOW_BYTES, WINDOW_COUNT } from '../corrupt/link/observation-window.js'
import type { ScenarioSetup } from '../scenario/scenario.js'
import type { AttackContext, ExperimentAttack } from './attacks/attack.js'
import { onlyWithholds } from './attacks/sybils.js'
import { checkExperiment } from './file/check.js'
import { planLinks } from './layout/links.js'
import { nodeGroups } from './layout/node-groups.js'
import { membershipScript } from './layout/script.js'
import { trafficProtocol, type TrafficMessage } from './layout/traffic.js'
import { judging } from './meters/judging.js'
import type { ExperimentInput } from './schema/experiment.js'

function attackerOf(
  stock: ExperimentAttack,
  context: AttackContext,
): Extract<Attacker<TrafficMessage>, { setup: object }> {
  return {
    name: stock.name,
    setup(attack) {
      const begin = (): unknown => {
        attack.observe('attack-start')
        return stock.begin(attack, context)
      }
      attack.onStart(() => attack.clock.after(context.attackMs, begin))
      return stock.setup?.(attack, context)
    },
  }
}

/** Far more traffic than reaches a node at one instant, even in answer to an IWANT. */
const BUNCH_SECONDS = 10

/** Whether no corrupt node sends through its attacker, or gets enough at once to fill its window. */
function neverWaitsForAttacker({ flows }: AttackContext): boolean {
  let [count, bytes] = [0, 0]
  for (const { publishers, perSecond, burst, sizeBytes } of flows) {
    if (publishers.some(({ corrupt }) => corrupt)) return false
    const bunch = Math.ceil(perSecond * BUNCH_SECONDS) * burst
    count += bunch
    bytes += bunch * sizeBytes
  }
  return count < WINDOW_COUNT && bytes < WINDOW_BYTES
}

/**
 * Turns an experiment into what a scenario's function returns. The seed draws its topology and its
 * churn. Throws an `ExperimentError` if it cannot be run as written.
 *
 * @example
 * ```ts
 * import { defineScenario, messages, when } from 'turncoat'
 * import { experimentSetup } from 'turncoat/scoring'
 *
 * export default defineScenario({ name: 'lossy', runtime: 'sim-gossip' }, (_, seed) => ({
 *   ...experimentSetup({ version: 1, groups: { honest: { count: 6 } }, traffic: { blocks: { perSecond: 2 } }, duration: '10s' }, seed),
 *   faults: [when(messages().from('honest-0')).drop()],
 * }))
 * ```
 */
export function experimentSetup(
  input: ExperimentInput,
  seed: number,
): ScenarioSetup<TrafficMessage> {
  const { context, attack, observers, doubts } = checkExperiment(input)
  const { router, signing } = context.experiment
  const [{ topology }, ...joins] = planLinks(context, seed)
  const protocol = trafficProtocol(context)
  const attacker = attack && attackerOf(attack, context)
  if (attacker && onlyWithholds(attack) && neverWaitsForAttacker(context)) {
    declareUnwatched(attacker, protocol)
  }
  return {
    protocol,
    nodes: nodeGroups(context, observers, attack),
    network: { router, signedGossip: signing, topology },
    attacker,
    script: membershipScript(context, joins, seed),
    until: context.endMs,
    warnings: doubts.map(describeProblem),
    ...judging(context, attack?.measure?.(context)),
  }
}
