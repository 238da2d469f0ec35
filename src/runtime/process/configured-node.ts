import { rmSync } from 'node:fs'
import { join } from 'node:path'
import type { Logger } from 'pino'
import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import type { Incarnation } from '../../members/incarnation.js'
import type { HostedEnvironment, HostedKind, HostedNode } from '../../members/kind.js'
import { kindOf, prepareKinds } from '../../members/kinds.js'
import { loadPlan } from '../../scenario/load/load.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { NodeConfig } from '../real/node-config.js'
import { publicKeyOf } from '../real/roster.js'
import { tcpEnvironment } from '../real/tcp-environment.js'
import { fileDisk } from './file-disk.js'

interface Hooks extends Pick<HostedEnvironment, 'failRun'> {
  readonly logger: Logger
  readonly onAttackerLost: (error: Error) => void
}

/** The kind of an instance that is to run from a configuration of its own. */
export function hostedKindOf(instance: Instance): HostedKind {
  const kind = kindOf(instance)
  if (kind.hosted) return kind
  throw new ConfigError(`${instance.name} is an external member, which needs a runner`)
}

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
  hostedKindOf(instance)
  await prepareKinds(plan, [instance])
  if (!config.metrics) return { plan, instance }
  const { host: metricsHost, port: metricsPort } = config.metrics
  const settings = { ...instance.settings, metricsHost, metricsPort }
  return { plan, instance: { ...instance, settings } }
}

/** Starts a node that has this process to itself, with its storage in a file. */
export async function startConfiguredNode(
  incarnation: Incarnation,
  { roster, keys, listen, advertise, attacker, dataDir }: NodeConfig,
  { logger, onAttackerLost, failRun }: Hooks,
): Promise<HostedNode> {
  const [storage, files] = [join(dataDir, 'storage'), join(dataDir, 'files')]
  // A runner counts from 0, and its run must not find what an earlier one left in a volume.
  if (incarnation.number === 0) {
    for (const path of [storage, files]) rmSync(path, { force: true, recursive: true })
  }
  const environment = tcpEnvironment(incarnation, {
    roster,
    keys,
    listen,
    logger,
    failRun,
    disk: fileDisk(storage),
    dataDir: files,
    attackerPort: { options: attacker, onLost: onAttackerLost },
  })
  const node = await hostedKindOf(incarnation.instance).start(environment)
  const advertised = attacker?.advertise
  return {
    address: advertise ?? node.address,
    attackerEndpoint:
      node.attackerEndpoint && (advertised ? { address: advertised } : node.attackerEndpoint),
    command: (command) => node.command(command),
    kill: (options) => node.kill(options),
  }
}
