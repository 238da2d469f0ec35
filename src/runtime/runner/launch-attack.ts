import { startAttack } from '../../attacker/attack-session.js'
import { ConfigError } from '../../base/errors.js'
import type { Clock } from '../../engine/clock.js'
import { createRandom } from '../../engine/random.js'
import type { Plan } from '../../scenario/plan.js'
import type { Runner } from '../runtime.js'
import type { Fleet } from './fleet.js'
import { OutsideAttack } from './outside-attack.js'

/** Registers a plan's attacker at the corrupt nodes, and hands it to the fleet. */
export async function launchAttack(
  plan: Plan,
  fleet: Fleet,
  runner: Runner,
  clock: Clock,
): Promise<void> {
  const { attacker, protocol, streams } = plan.setup
  if (!attacker) return
  const endpoints = fleet.attackerEndpoints()
  if ('command' in attacker) {
    if ([...endpoints.values()].some((endpoint) => 'direct' in endpoint)) {
      throw new ConfigError('an outside attacker cannot run in simulation; use the runtime process')
    }
    const outside = (fleet.attack = new OutsideAttack(fleet, runner))
    return outside.launch(attacker, plan)
  }
  const session = await startAttack({
    attacker,
    protocol,
    streams,
    applications: plan.instances.filter(({ app }) => app).map(({ name }) => name),
    clock,
    endpoints,
    members: fleet.members,
    random: createRandom(plan.seed).fork('attacker'),
    emit: (event) => runner.record('attacker', event),
    onError: (error) => runner.fail(error),
  })
  if (runner.ended) await session.stop()
  else fleet.attack = session
}
