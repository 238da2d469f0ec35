import { amended } from '../../base/amended.js'
import { ConfigError } from '../../base/errors.js'
import { checkOptions } from '../../base/problem.js'
import { suggest } from '../../base/text.js'
import { refusePromise } from '../../base/user-function.js'
import { instanceName } from '../../engine/members.js'
import { checkName, type Protocol } from '../../engine/protocol.js'
import { checkNodeOptions } from '../../p2p/options-schema.js'
import { NO_PROTOCOL } from '../no-protocol.js'
import type { NodeGroup, NodeSettings, ScenarioSetup } from '../scenario.js'
import { checkSettingNames, settingsSchema } from './settings.js'

export const NODES_MAX = 20_000

/** The keys that make a group's members something other than engines. */
const MEMBER_KEYS = ['app', 'program', 'external'] as const

/** The keys that only an application's group takes. */
const APP_KEYS = ['redial', 'sharePackages', 'skipEncryption'] as const

/** One running copy of a member. */
export interface Instance extends Pick<NodeGroup, (typeof MEMBER_KEYS | typeof APP_KEYS)[number]> {
  readonly name: string
  readonly member: string
  readonly copy: number
  readonly role: string
  /** Whether the attacker controls it. */
  readonly corrupt: boolean
  readonly twinned: boolean
  readonly ejected: boolean
  readonly settings: NodeSettings
}

function positions(
  name: string,
  group: NodeGroup,
  key: 'corrupt' | 'twins' | 'ejected',
): Set<number> {
  const listed = group[key] ?? []
  if (listed === 'all') return new Set(Array(group.count).keys())
  const fits = (position: number): boolean =>
    Number.isInteger(position) && position >= 0 && position < group.count
  if (Array.isArray(listed) && listed.every(fits)) return new Set<number>(listed)
  throw new ConfigError(
    `"${key}" of the group "${name}" takes positions from 0 to ${group.count - 1}`,
  )
}

function expandGroup(
  name: string,
  group: NodeGroup,
  shared: NodeSettings,
  forced: NodeSettings,
): Instance[] {
  const {
    count,
    role = name,
    external,
    app,
    program,
    redial,
    sharePackages,
    skipEncryption,
  } = group
  const corrupt = positions(name, group, 'corrupt')
  const twins = positions(name, group, 'twins')
  const ejected = positions(name, group, 'ejected')
  if (external && corrupt.size + twins.size > 0) {
    throw new ConfigError(
      `the group "${name}" is external, so it can be neither corrupt nor twinned`,
    )
  }
  if (program && corrupt.size + ejected.size > 0) {
    throw new ConfigError(
      `the group "${name}" is a program, so it can be neither corrupt nor ejected; it lies by "twins"`,
    )
  }
  const { settings: own = {} } = group
  const where = `the settings of the group "${name}"`
  const common = { ...shared, ...(typeof own === 'function' ? {} : own), ...forced }
  if (typeof own !== 'function')
    checkNodeOptions(where, settingsSchema, own, corrupt.size === count)
  const settingsAt = (position: number): NodeSettings => {
    if (typeof own !== 'function') return common
    const given = refusePromise<unknown>(`"settings" of the group "${name}"`, own(position)) ?? {}
    checkNodeOptions(where, settingsSchema, given, corrupt.has(position))
    return amended(amended(shared, given), forced)
  }
  return Array.from({ length: count }, (_, position) => {
    const member = `${name}-${position}`
    const twinned = twins.has(position)
    const settings = settingsAt(position)
    return (twinned ? [0, 1] : [0]).map((copy) => ({
      name: instanceName(member, copy),
      member,
      copy,
      role,
      corrupt: corrupt.has(position),
      twinned,
      ejected: ejected.has(position),
      settings,
      external,
      app,
      program,
      redial,
      sharePackages,
      skipEncryption,
    }))
  }).flat()
}

function checkRole(group: string, role: string, protocol: Protocol | undefined): void {
  if (!protocol || protocol.name === NO_PROTOCOL.name) {
    throw new ConfigError(
      `the group "${group}" runs engines, so the scenario needs a protocol; or give the group an app or a program`,
    )
  }
  if (Object.hasOwn(protocol.roles, role)) return
  const hint = suggest(role, Object.keys(protocol.roles))
  throw new ConfigError(`the protocol "${protocol.name}" has no role "${role}"; ${hint}`)
}

/** A scenario's instances in order. `forced` holds the settings that the command line gave. */
export function expandInstances(
  { nodes, protocol }: ScenarioSetup,
  shared: NodeSettings,
  forced: NodeSettings,
): Instance[] {
  checkOptions("the run's options", settingsSchema, forced)
  let total = 0
  for (const [name, group] of Object.entries(nodes)) {
    checkName('group', name)
    const { count, role = name } = group
    const [kind, other] = MEMBER_KEYS.filter((key) => group[key] !== undefined)
    if (other)
      throw new ConfigError(`the group "${name}" has both "${kind ?? ''}" and "${other}"; keep one`)
    if (!kind) checkRole(name, role, protocol)
    const forApps = APP_KEYS.find((key) => group[key] !== undefined)
    if (forApps && kind !== 'app') {
      throw new ConfigError(`the group "${name}" has "${forApps}", which only an app takes`)
    }
    total += count
  }
  if (total === 0 || total > NODES_MAX) {
    throw new ConfigError(`a scenario has from 1 to ${NODES_MAX} members, not ${total}`)
  }
  const instances = Object.entries(nodes).flatMap(([name, group]) =>
    expandGroup(name, group, shared, forced),
  )
  checkSettingNames(instances, protocol)
  return instances
}
