import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { instanceName } from '../../engine/members.js'
import { createRandom } from '../../engine/random.js'
import { declared } from '../plans/declarations.js'
import type { FaultOf, FaultPlan } from '../plans/fault-plan.js'
import { baseSetup, type Subject } from '../subject.js'
import { drawBelow, Partitions } from './partitions.js'
import { membersOf, RUNS, TRIAL_SEED, WINDOW } from './strategy.js'
import type { Strategy, StrategyOptions } from './strategy.js'
import { readSchedules } from './twins-file.js'

/** As in the paper, the last round's arrangement stays for three more, to let its blocks commit. */
const SPARE_ROUNDS = 3
const MEMBERS_MAX = 200

/** One round of a schedule. */
interface Arrangement {
  readonly leader: string
  readonly groups: string[][]
}

/** One fault for each stretch of rounds with the same groups. */
function splitsOf(rounds: readonly Arrangement[]): FaultOf<'split'>[] {
  const splits: FaultOf<'split'>[] = []
  rounds.forEach(({ groups }, at) => {
    const last = splits.at(-1)
    if (last?.groups.join('|') === groups.join('|')) last.rounds.push(at + 1)
    else splits.push({ kind: 'split', rounds: [at + 1], groups })
  })
  return splits.filter(({ groups }) => groups.length > 1)
}

/**
 * A leader and a partition for each round. It goes through all schedules in order if `runs` has
 * room for them, and otherwise draws one for each seed.
 */
export async function twinsStrategy(subject: Subject, options: StrategyOptions): Promise<Strategy> {
  const { twins: twinCount = 1, groups = 2, rounds = 7, window = WINDOW } = options
  // Under a time budget, going in order would vary only the first rounds of a large space.
  const { runs = options.static ? Infinity : RUNS } = options
  const setup = await baseSetup(subject, TRIAL_SEED)
  declared(setup.protocol, 'roundOf')
  declared(setup.protocol, 'withLeaders')
  const members = membersOf(setup).map(({ member }) => member)
  const lengthMs = toMs(window)
  if (options.schedules !== undefined) return readSchedules(options.schedules, members, lengthMs)

  const within = (what: string, value: number, max: number): void => {
    if (value > max) throw new ConfigError(`twins takes up to ${max} ${what} here, not ${value}`)
  }
  within('members', members.length, MEMBERS_MAX)
  within('twins', twinCount, members.length)
  within('groups', groups, members.length + twinCount)
  const twins = members.slice(0, twinCount)
  const leaders = twinCount > 0 ? twins : members
  const partitions = new Partitions([...members, ...twins.map((name) => instanceName(name, 1))])
  const arrangements = partitions.count(groups) * BigInt(leaders.length)
  const schedules = options.static ? arrangements : arrangements ** BigInt(rounds)
  const exhaustive = schedules <= Math.min(runs, Number.MAX_SAFE_INTEGER)

  const arrangementAt = (rank: bigint): Arrangement => ({
    leader: leaders[Number(rank % BigInt(leaders.length))] as string,
    groups: partitions.at(groups, rank / BigInt(leaders.length)),
  })
  return {
    size: exhaustive ? Number(schedules) : undefined,
    planAt(run, seed): FaultPlan {
      const rank = exhaustive ? BigInt(run) : drawBelow(createRandom(seed).fork('plan'), schedules)
      // A schedule's rank is a number with one digit for each round.
      const chosen = Array.from({ length: options.static ? 1 : rounds }, (_, round) =>
        arrangementAt((rank / arrangements ** BigInt(round)) % arrangements),
      )
      while (chosen.length < rounds + SPARE_ROUNDS) chosen.push(chosen.at(-1) as Arrangement)
      const schedule = { twins, leaders: chosen.map(({ leader }) => leader), lengthMs }
      return { strategy: 'twins', seed, schedule, faults: splitsOf(chosen) }
    },
  }
}
