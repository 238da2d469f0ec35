import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { createRandom, type Random } from '../../engine/random.js'
import type { Lie, PlannedFault } from '../plans/fault-plan.js'
import { baseSetup, type Subject } from '../subject.js'
import { Partitions } from './partitions.js'
import { Repertoire, type Utterance } from './repertoire.js'
import { membersOf, TRIAL_SEED, WINDOW, type Strategy, type StrategyOptions } from './strategy.js'

const MEMBERS_MAX = 200
const ISOLATION_TRIALS_MAX = 4
/** One fault in this many is aimed at what nodes say only while they recover. */
const RECOVERY_ONE_IN = 5
const OMISSION_ONE_IN = 4
/** The numbers of lies and of partitions that a run may have: the grid of the ByzzFuzz paper. */
const MIXES = [0, 1, 2].flatMap((lies) => [0, 1, 2].map((splits) => ({ lies, splits })))

interface Material {
  /** What is said in a run without faults. */
  readonly usual: readonly Utterance[]
  /** What else is said when a node is cut off. */
  readonly recovery: readonly Utterance[]
}

function drawUtterance({ usual, recovery }: Material, random: Random): Utterance {
  const rare = recovery.length > 0 && (usual.length === 0 || random.int(RECOVERY_ONE_IN) === 0)
  const pool = rare ? recovery : usual
  // The type comes first, or the one message of a leader would be lost among everyone's votes.
  const type = random.pick([...new Set(pool.map((each) => each.type))])
  return random.pick(pool.filter((each) => each.type === type))
}

function saidBy({ usual, recovery }: Material, nodes: readonly string[]): Material {
  const own = ({ node }: Utterance): boolean => nodes.includes(node)
  return { usual: usual.filter(own), recovery: recovery.filter(own) }
}

function drawLie(said: Utterance, members: readonly string[], endMs: number, random: Random): Lie {
  const { node, round, type, targets, mutations } = said
  const receivers = members.filter((name) => name !== node && (targets?.has(name) ?? true))
  const chosen = random.sample(receivers, 1 + random.int(Math.max(1, receivers.length)))
  const to = chosen.length > 0 ? members.filter((name) => chosen.includes(name)) : [node]
  const lie = { node, round, type, to, endMs }
  if (mutations.length === 0 || random.int(OMISSION_ONE_IN) === 0) return { kind: 'omit', ...lie }
  return { kind: 'mutate', ...lie, ...random.pick(random.pick(mutations)) }
}

/** Partitions of single rounds, and small lies by one corrupt node. All end with the window. */
export async function byzzfuzzStrategy(
  subject: Subject,
  options: StrategyOptions,
): Promise<Strategy> {
  const { rounds = 10, window = WINDOW, processFaults, networkFaults } = options
  const setup = await baseSetup(subject, TRIAL_SEED)
  if (!setup.protocol.roundOf) {
    throw new ConfigError(
      `byzzfuzz needs the protocol "${setup.protocol.name}" to say which round a message belongs to: ` +
        'add "roundOf: (message) => message.round" to it, or leave out --strategy',
    )
  }
  const cast = membersOf(setup)
  const members = cast.map(({ member }) => member)
  if (members.length < 2 || members.length > MEMBERS_MAX) {
    throw new ConfigError(`byzzfuzz takes 2 to ${MEMBERS_MAX} members, not ${members.length}`)
  }
  const endMs = toMs(window)

  const repertoire = new Repertoire(subject, setup.protocol)
  const all = { usual: await repertoire.learn([], rounds), recovery: [] as Utterance[] }
  for (const node of members.slice(0, ISOLATION_TRIALS_MAX)) {
    const cutOff = { kind: 'partition', oneWay: false, startMs: 0, endMs } as const
    all.recovery.push(...(await repertoire.learn([{ ...cutOff, groups: [[node]] }], rounds)))
  }
  const marked = cast.filter(({ corrupt }) => corrupt).map(({ member }) => member)
  const suspects = saidBy(all, marked.length > 0 ? marked : members)
  if (suspects.usual.length + suspects.recovery.length === 0) {
    const who = marked.length > 0 ? marked.join(', ') : 'its nodes'
    throw new ConfigError(`"${subject.scenario.name}" has no message from ${who} to alter`)
  }

  const partitions = new Partitions(members)
  const mixes = MIXES.map(({ lies, splits }) => ({
    lies: processFaults ?? lies,
    splits: networkFaults ?? splits,
  })).filter(({ lies, splits }) => lies + splits > 0)
  if (mixes.length === 0) throw new ConfigError('byzzfuzz needs a process or a network fault')

  return {
    planAt(_, seed) {
      const random = createRandom(seed).fork('plan')
      const { lies, splits } = random.pick(mixes)
      const faults: PlannedFault[] = []
      for (let count = 0; count < splits; count++) {
        const { round } = drawUtterance(all, random)
        faults.push({ kind: 'split', rounds: [round], groups: partitions.draw(random), endMs })
      }
      // The first lie decides who the liar is.
      let material = suspects
      for (let count = 0; count < lies; count++) {
        const said = drawUtterance(material, random)
        material = saidBy(material, [said.node])
        faults.push(drawLie(said, members, endMs, random))
      }
      return { strategy: 'byzzfuzz', seed, faults }
    },
  }
}
