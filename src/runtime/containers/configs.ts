import { z } from 'zod'
import { ConfigError, errorText } from '../../base/errors.js'
import { jsonText } from '../../base/files.js'
import { readUserFile } from '../../scenario/load/user-file.js'
import type { Plan } from '../../scenario/plan.js'
import type { ScenarioAddress } from '../../trace/types.js'
import { p2pAddress, type Layout } from '../real/layout.js'
import { CONFIG_BYTES_MAX, nodeConfig } from '../real/node-config.js'
import { createSecrets, type RunnerSecrets, type Secrets } from '../real/roster.js'
import { DATA_DIR, PORTS, RUNNER, serviceNames } from './layout.js'

export type ContainerRuntime = 'compose' | 'swarm'

/** What the runner's container is given. It holds no node's private key. */
export interface RunnerConfig {
  readonly runtime: ContainerRuntime
  readonly scenario: ScenarioAddress
  readonly secrets: RunnerSecrets
  readonly stayUp: boolean
  readonly repeat?: string
  /** Present in a testnet with programs. */
  readonly layout?: Layout
}

/** The keys and tokens, by default fresh ones, as the text of one file for each service. */
export function createConfigs(
  plan: Plan,
  runner: Omit<RunnerConfig, 'secrets'>,
  secrets: Secrets = createSecrets(plan),
): Map<string, string> {
  const { layout } = runner
  const { roster, linkSecret, attackerToken } = secrets
  const services = serviceNames(plan)
  const configs = new Map<string, object>([
    [RUNNER, { ...runner, secrets: { roster, linkSecret, attackerToken } }],
  ])
  for (const instance of plan.instances) {
    const host = services.get(instance.name) as string
    const address = layout?.hosts[instance.name]
    const launch = layout?.launches.find(({ self }) => self.name === instance.name)
    const config = nodeConfig(plan, secrets, instance, {
      dataDir: launch?.self.dataDir ?? DATA_DIR,
      listen: `/ip4/0.0.0.0/tcp/${PORTS.p2p}`,
      // By name, so that no node is ever told of an address that only works inside another.
      advertise: address ? p2pAddress(address) : `/dns4/${host}/tcp/${PORTS.p2p}`,
      attacker: { listen: `0.0.0.0:${PORTS.attacker}`, advertise: `${host}:${PORTS.attacker}` },
      runnerAddress: `${RUNNER}:${PORTS.runner}`,
    })
    const metrics = runner.stayUp ? { host: '0.0.0.0', port: PORTS.metrics } : undefined
    configs.set(host, {
      ...config,
      scenario: runner.scenario,
      metrics,
      amongPrograms: layout && true,
    })
  }
  return new Map([...configs].map(([service, config]) => [service, jsonText(config)]))
}

const present = z.looseObject({})
const shape = z.object({ runtime: z.string(), scenario: present, secrets: present })

/** Only the copy of Turncoat that wrote the file reads it, as that copy is in the image. */
export function readRunnerConfig(file: string): RunnerConfig {
  const json = readUserFile(file, CONFIG_BYTES_MAX)
  try {
    const config: unknown = JSON.parse(json)
    shape.parse(config)
    return config as RunnerConfig
  } catch (cause) {
    const why = cause instanceof SyntaxError ? 'it is not JSON' : errorText(cause)
    throw new ConfigError(`${file} is not a runner's configuration: ${why}`)
  }
}
