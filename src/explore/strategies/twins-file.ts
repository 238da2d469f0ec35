import { z } from 'zod'
import { instanceName } from '../../engine/members.js'
import { readJsonFile, SearchFileError } from '../json-file.js'
import type { FaultPlan, PlannedFault } from '../plans/fault-plan.js'
import type { Strategy } from './strategy.js'

const ROUNDS_MAX = 1000

const numberKey = z.string().regex(/^(0|[1-9]\d{0,8})$/, 'a key here is a whole number')
const indices = z.array(z.int().nonnegative())

const scheduleSchema = z.strictObject({
  round_leaders: z.record(numberKey, z.union([indices, z.int().nonnegative()])),
  round_partitions: z.record(numberKey, z.array(indices)),
  firewall: z.record(numberKey, z.record(numberKey, indices)).optional(),
})

const fileSchema = z.object({
  num_of_nodes: z.int().positive(),
  num_of_twins: z.int().nonnegative(),
  scenarios: z.array(scheduleSchema).min(1),
})

interface Cast {
  readonly members: readonly string[]
  readonly twins: string[]
  readonly refuse: (why: string) => never
}

function convert(
  { round_leaders, round_partitions, firewall = {} }: z.infer<typeof scheduleSchema>,
  { members, twins, refuse }: Cast,
): { leaders: string[]; faults: PlannedFault[] } {
  // The twins take the indices after the members'.
  const cast = [...members, ...twins]
  const memberAt = (index: number): string =>
    cast[index] ?? refuse(`names node ${index}, but the last is ${cast.length - 1}`)
  const nodeAt = (index: number): string =>
    instanceName(memberAt(index), index < members.length ? 0 : 1)

  const listed = Object.keys(round_partitions).map(Number)
  const [first = refuse('lists no round in round_partitions')] = listed
  const length = (listed.at(-1) ?? first) - first + 1
  if (length > ROUNDS_MAX) refuse(`has more than ${ROUNDS_MAX} rounds`)
  const leaders: string[] = []
  const faults: PlannedFault[] = []
  for (let round = 1; round <= length; round++) {
    const key = String(first + round - 1)
    const named = new Set([round_leaders[key] ?? []].flat().map(memberAt))
    if (named.size > 1)
      refuse(`has ${named.size} leaders in round ${key}; only twins may share one`)
    const [leader = leaders.at(-1) ?? refuse(`has no leader in its first round, ${key}`)] = named
    leaders.push(leader)

    const given = (round_partitions[key] ?? []).filter((group) => group.length > 0)
    const alone = [...cast.keys()].filter((index) => !given.some((group) => group.includes(index)))
    const groups = [...given, ...alone.map((index) => [index])].map((group) => group.map(nodeAt))
    if (groups.length > 1) faults.push({ kind: 'split', rounds: [round], groups })
    for (const [from, to] of Object.entries(firewall[key] ?? {})) {
      if (to.length === 0) continue
      faults.push({ kind: 'block', round, from: nodeAt(Number(from)), to: to.map(nodeAt) })
    }
  }
  return { leaders, faults }
}

/** The schedules in a file of the Twins authors' simulator. Its first round becomes round 1. */
export function readSchedules(
  path: string,
  members: readonly string[],
  lengthMs: number,
): Strategy {
  const file = readJsonFile(path, 'schedule file', fileSchema)
  const { num_of_nodes: nodeCount, num_of_twins: twinCount } = file
  if (nodeCount !== members.length) {
    throw new SearchFileError(
      `${path} is for ${nodeCount} nodes, but the scenario has ${members.length}; ` +
        `give it that many, as with --set nodes=${nodeCount}`,
    )
  }
  if (twinCount > nodeCount) throw new SearchFileError(`${path} has more twins than nodes`)
  const twins = members.slice(0, twinCount)
  const planAt = (run: number, seed: number): FaultPlan => {
    const refuse = (why: string): never => {
      throw new SearchFileError(`${path}: scenario ${run + 1} ${why}`)
    }
    const given = file.scenarios[run] ?? refuse('is missing')
    const { leaders, faults } = convert(given, { members, twins, refuse })
    return { strategy: 'twins', seed, schedule: { twins, leaders, lengthMs }, faults }
  }
  // A mistake late in the file should not wait for the search to reach it.
  for (const run of file.scenarios.keys()) planAt(run, 0)
  return { size: file.scenarios.length, planAt }
}
