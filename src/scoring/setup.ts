import type { Attacker } from '../attacker/attack.js'
import { describeProblem } from '../base/problem.js'
import type { ScenarioSetup } from '../scenario/scenario.js'
import type { AttackContext, ExperimentAttack } from './attacks/attack.js'
import { checkExperiment } from './file/check.js'
import { planLinks } from './layout/links.js'
import { nodeGroups } from './layout/node-groups.js'
import { membershipScript } from './layout/script.js'
import { trafficProtocol, type TrafficMessage } from './layout/traffic.js'
import { judging } from './meters/judging.js'
import type { ExperimentInput } from './schema/experiment.js'

function attackerOf(stock: ExperimentAttack, context: AttackContext): Attacker<TrafficMessage> {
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
  return {
    protocol: trafficProtocol(context),
    nodes: nodeGroups(context, observers, attack),
    network: { router, signedGossip: signing, topology },
    attacker: attack && attackerOf(attack, context),
    script: membershipScript(context, joins, seed),
    until: context.endMs,
    warnings: doubts.map(describeProblem),
    ...judging(context, attack?.measure?.(context)),
  }
}
