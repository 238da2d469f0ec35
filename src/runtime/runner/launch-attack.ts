import { startAttack, type AttackSession } from '../../attacker/attack-session.js'
import { ConfigError } from '../../base/errors.js'
import type { Clock } from '../../engine/clock.js'
import { createRandom } from '../../engine/random.js'
import type { Plan } from '../../scenario/plan.js'
import type { Driver, Runner } from '../driver.js'

/** Registers a plan's attacker at the corrupt nodes. Only one in this process has a session. */
export async function launchAttack(
  { setup: { attacker, protocol }, instances, seed }: Plan,
  driver: Driver,
  runner: Runner,
  clock: Clock,
): Promise<AttackSession | undefined> {
  if (!attacker) return undefined
  if ('command' in attacker) {
    if (!driver.startOutsideAttacker) {
      throw new ConfigError('an outside attacker cannot run in simulation; use the runtime process')
    }
    await driver.startOutsideAttacker(attacker)
    return undefined
  }
  const corrupt = instances.filter((instance) => instance.corrupt)
  return startAttack({
    attacker,
    protocol,
    clock,
    members: driver.members,
    endpoints: new Map(corrupt.map(({ name }) => [name, driver.node(name).attackerEndpoint()])),
    random: createRandom(seed).fork('attacker'),
    emit: (event) => runner.record('attacker', event),
    onError: (error) => runner.fail(error),
  })
}
