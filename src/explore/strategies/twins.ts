import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { instanceName } from '../../engine/members.js'
import { createRandom } from '../../engine/random.js'
import type { FaultOf, FaultPlan } from '../plans/fault-plan.js'
import { baseSetup, type Subject } from '../subject.js'
import { findRounds } from './find-rounds.js'
import { drawBelow, Partitions } from './partitions.js'
import { membersOf, RUNS, TRIAL_SEED, WINDOW } from './strategy.js'
import type { Strategy, StrategyOptions } from './strategy.js'
import { readSchedules } from './twins-file.js'

/** As in the paper, the last round's arrangement stays for three more, to let its blocks commit. */
const SPARE_ROUNDS = 3
const MEMBERS_MAX = 200

type Round = FaultOf<'block'>['round']

interface Cast {
  readonly twins: string[]
  readonly leaders: readonly string[]
  readonly partitions: Partitions<string>
}

/** One round of a schedule. */
interface Arrangement {
  readonly leader: string
  readonly groups: string[][]
}

/** One fault for each stretch of rounds with the same groups. */
function splitsOf(
  arranged: readonly Arrangement[],
  rounds: readonly Round[] | undefined,
): FaultOf<'split'>[] {
  const splits: FaultOf<'split'>[] = []
  arranged.forEach(({ groups }, at) => {
    const round = rounds?.[at] ?? at + 1
    const last = splits.at(-1)
    if (last?.groups.join('|') === groups.join('|')) last.rounds.push(round)
    else splits.push({ kind: 'split', rounds: [round], groups })
  })
  return splits.filter(({ groups }) => groups.length > 1)
}

/**
 * A leader and a partition for each round. It goes through all schedules in order if `runs` has
 * room for them, and otherwise draws one for each seed.
 */
export async function twinsStrategy(subject: Subject, options: StrategyOptions): Promise<Strategy> {
  const { twins: twinCount = 1, groups = 2, rounds: asked = 7, window = WINDOW } = options
  // Under a time budget, going in order would vary only the first rounds of a large space.
  const { runs = options.static ? Infinity : RUNS } = options
  const setup = await baseSetup(subject, TRIAL_SEED)
  const members = membersOf(setup).map(({ member }) => member)
  const lengthMs = toMs(window)
  const dictated = setup.protocol.withLeaders !== undefined
  if (options.schedules !== undefined) {
    if (setup.protocol.roundOf && dictated)
      return readSchedules(options.schedules, members, lengthMs)
    throw new ConfigError(
      `--schedules needs "roundOf" and "withLeaders" in the protocol "${setup.protocol.name}"`,
    )
  }

  const within = (what: string, value: number, max: number): void => {
    if (value > max) throw new ConfigError(`twins takes up to ${max} ${what} here, not ${value}`)
  }
  within('members', members.length, MEMBERS_MAX)
  within('twins', twinCount, members.length)
  within('groups', groups, members.length + twinCount)
  const { rounds: listed, roundFields } = await findRounds(
    subject,
    setup,
    asked + SPARE_ROUNDS,
    lengthMs,
  )
  const length = listed?.length ?? asked + SPARE_ROUNDS
  const rounds = Math.min(asked, length)
  // Where leaders cannot be dictated, any member may be the one that leads: each gets its turn as a twin.
  const casts = members.slice(0, dictated || twinCount === 0 ? 1 : undefined).map((_, first) => {
    const twins = [...members, ...members].slice(first, first + twinCount)
    const instances = [...members, ...twins.map((name) => instanceName(name, 1))]
    const leaders = twinCount > 0 ? twins : members
    return {
      twins,
      leaders: dictated ? leaders : leaders.slice(0, 1),
      partitions: new Partitions(instances),
    }
  })
  const usual = casts[0] as Cast
  const arrangements = usual.partitions.count(groups) * BigInt(usual.leaders.length)
  const schedules = BigInt(casts.length) * arrangements ** BigInt(options.static ? 1 : rounds)
  const exhaustive = schedules <= Math.min(runs, Number.MAX_SAFE_INTEGER)

  const arrangementAt = ({ leaders, partitions }: Cast, rank: bigint): Arrangement => ({
    leader: leaders[Number(rank % BigInt(leaders.length))] as string,
    groups: partitions.at(groups, rank / BigInt(leaders.length)),
  })
  return {
    size: exhaustive ? Number(schedules) : undefined,
    planAt(run, seed): FaultPlan {
      const drawn = exhaustive ? BigInt(run) : drawBelow(createRandom(seed).fork('plan'), schedules)
      const cast = casts[Number(drawn % BigInt(casts.length))] as Cast
      const rank = drawn / BigInt(casts.length)
      // A schedule's rank is a number with one digit for each round.
      const chosen = Array.from({ length: options.static ? 1 : rounds }, (_, round) =>
        arrangementAt(cast, (rank / arrangements ** BigInt(round)) % arrangements),
      )
      while (chosen.length < length) chosen.push(chosen.at(-1) as Arrangement)
      const schedule = {
        twins: cast.twins,
        leaders: chosen.map(({ leader }) => leader),
        lengthMs,
        ...(listed && { rounds: listed }),
      }
      return {
        strategy: 'twins',
        seed,
        ...(roundFields && { roundFields }),
        schedule,
        faults: splitsOf(chosen, listed),
      }
    },
  }
}
