import { rmSync } from 'node:fs'
import { join } from 'node:path'
import type { Logger } from 'pino'
import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import { loadPlan } from '../../scenario/load/load.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { NodeLife } from '../node-life.js'
import { fileDisk } from './file-disk.js'
import type { NodeConfig } from './node-config.js'
import { bootRealNode, type RealNode } from './real-node.js'
import { publicKeyOf } from './roster.js'

/** Loads the scenario that a configuration names, and checks that the two belong together. */
export async function loadInstance(
  config: NodeConfig,
): Promise<{ plan: Plan; instance: Instance }> {
  const { name, roster, keys } = config
  const plan = await loadPlan(config.scenario)
  const { nodes } = plan.vocabulary
  const at = nodes.indexOf(name)
  const instance = plan.instances[at]
  if (!instance) throw new ConfigError(`unknown node "${name}"; ${suggest(name, nodes)}`)
  if (roster.map((entry) => entry.name).join() !== nodes.join()) {
    throw new ConfigError(`${name}: the roster does not list the nodes of "${plan.name}" in order`)
  }
  const { signingKey = '', networkKey = '' } = roster[at] ?? {}
  const listed = (signingKey + networkKey).toLowerCase()
  if (listed !== publicKeyOf(keys.signing) + publicKeyOf(keys.network)) {
    throw new ConfigError(`${name}: its keys are not those that the roster lists for it`)
  }
  if (!config.metrics) return { plan, instance }
  const { host: metricsHost, port: metricsPort } = config.metrics
  const settings = { ...instance.settings, metricsHost, metricsPort }
  return { plan, instance: { ...instance, settings } }
}

/** Boots a node that has this process to itself, with its storage in a file. */
export async function bootConfiguredNode(
  life: NodeLife,
  { roster, keys, listen, advertise, attacker, dataDir }: NodeConfig,
  hooks: { logger: Logger; onAttackerLost: (error: Error) => void },
): Promise<RealNode> {
  const storage = join(dataDir, 'storage')
  // A runner counts from 0, and its run must not find what an earlier one left in a volume.
  if (life.incarnation === 0) rmSync(storage, { force: true })
  const disk = fileDisk(storage)
  const node = await bootRealNode(life, { roster, keys, listen, attacker, disk, ...hooks })
  return {
    ...node,
    address: advertise ?? node.address,
    attackerAddress: node.attackerAddress && (attacker?.advertise ?? node.attackerAddress),
  }
}
