import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import { instanceName } from '../../engine/members.js'
import { checkName } from '../../engine/protocol.js'
import type { ExternalCommand, NodeGroup, NodeSettings, ScenarioSetup } from '../scenario.js'
import { checkSettingNames, checkSettingValues } from './check-values.js'
import { checkKeys, GROUP_KEYS, SETTING_KEYS } from './known-keys.js'

export const NODES_MAX = 20_000

/** One running copy of a member. */
export interface Instance {
  readonly name: string
  readonly member: string
  readonly copy: number
  readonly role: string
  /** Whether the attacker controls it. */
  readonly corrupt: boolean
  readonly twinned: boolean
  readonly ejected: boolean
  readonly settings: NodeSettings
  readonly external: ExternalCommand | undefined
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
  const { count, role = name, external } = group
  const corrupt = positions(name, group, 'corrupt')
  const twins = positions(name, group, 'twins')
  const ejected = positions(name, group, 'ejected')
  if (external && corrupt.size + twins.size > 0) {
    throw new ConfigError(
      `the group "${name}" is external, so it can be neither corrupt nor twinned`,
    )
  }
  const merge = (own: NodeSettings = {}): NodeSettings => {
    const where = `"settings" of the group "${name}"`
    checkKeys(where, own, SETTING_KEYS)
    checkSettingValues(where, own)
    return { ...shared, ...own, ...forced }
  }
  const common = typeof group.settings === 'function' ? undefined : merge(group.settings)
  return Array.from({ length: count }, (_, position) => {
    const member = `${name}-${position}`
    const twinned = twins.has(position)
    const settings = typeof group.settings === 'function' ? merge(group.settings(position)) : common
    return (twinned ? [0, 1] : [0]).map((copy) => ({
      name: instanceName(member, copy),
      member,
      copy,
      role,
      corrupt: corrupt.has(position),
      twinned,
      ejected: ejected.has(position),
      settings: settings as NodeSettings,
      external,
    }))
  }).flat()
}

/** A scenario's instances in order. `forced` holds the settings that the command line gave. */
export function expandInstances(
  { nodes, protocol }: ScenarioSetup,
  shared: NodeSettings,
  forced: NodeSettings,
): Instance[] {
  checkSettingValues('"network"', shared)
  checkSettingValues("the run's options", forced)
  let total = 0
  for (const [name, group] of Object.entries(nodes)) {
    checkName('group', name)
    if (typeof group !== 'object') {
      throw new ConfigError(`the group "${name}" must be an object, such as { count: 4 }`)
    }
    checkKeys(`the group "${name}"`, group, GROUP_KEYS)
    const { count, role = name } = group
    if (!Number.isInteger(count) || count < 0) {
      throw new ConfigError(`the group "${name}" needs a whole count, not ${count}`)
    }
    if (!group.external && !Object.hasOwn(protocol.roles, role)) {
      const hint = suggest(role, Object.keys(protocol.roles))
      throw new ConfigError(`the protocol "${protocol.name}" has no role "${role}"; ${hint}`)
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
