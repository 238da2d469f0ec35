import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname, isAbsolute, join, relative, resolve } from 'node:path'
import { ConfigError, errorText } from '../../base/errors.js'
import { jsonText } from '../../base/files.js'
import { readUserFile } from '../../scenario/load/user-file.js'
import type { Plan } from '../../scenario/plan.js'
import {
  CONFIG_BYTES_MAX,
  nodeConfig,
  parseNodeConfig,
  type NodeConfig,
} from '../real/node-config.js'
import { createSecrets } from '../real/roster.js'
import { hostedKindOf } from './configured-node.js'

const PORT_MAX = 65_535

/** Reads a configuration. The paths in it count from its own folder. */
export function readNodeConfig(file: string): NodeConfig {
  const config = parseNodeConfig(readUserFile(file, CONFIG_BYTES_MAX), file)
  const { module } = config.scenario
  const placed = (path: string): string => resolve(dirname(file), path)
  return {
    ...config,
    dataDir: placed(config.dataDir),
    scenario: {
      ...config.scenario,
      module: module.startsWith('turncoat/') ? module : placed(module),
    },
  }
}

/**
 * Writes a configuration for each node of a plan, to run by hand on loopback, and returns the files.
 * Nodes take the ports from `firstPort` up, and the attacker ports follow.
 */
export function writeNodeConfigs(plan: Plan, folder: string, firstPort: number): string[] {
  const { instances } = plan
  instances.forEach(hostedKindOf)
  const corrupt = instances.filter((instance) => instance.corrupt)
  const ports = instances.length + corrupt.length
  if (firstPort + ports - 1 > PORT_MAX) {
    throw new ConfigError(`${ports} ports from ${firstPort} up would pass ${PORT_MAX}`)
  }
  const files = instances.map(({ name }) => join(folder, `${name}.json`))
  const taken = files.find((file) => existsSync(file))
  if (taken) throw new ConfigError(`${taken} exists, and holds keys; choose another folder`)

  const addressOf = (at: number): string => `/ip4/127.0.0.1/tcp/${firstPort + at}`
  const fresh = createSecrets(plan)
  const roster = fresh.roster.map((entry, at) => ({ ...entry, address: addressOf(at) }))
  try {
    mkdirSync(folder, { recursive: true })
    instances.forEach((instance, at) => {
      const config = nodeConfig(plan, { ...fresh, roster }, instance, {
        listen: addressOf(at),
        dataDir: `${instance.name}.data`,
        attacker: {
          listen: `127.0.0.1:${firstPort + instances.length + corrupt.indexOf(instance)}`,
        },
      })
      const { module } = config.scenario
      const near = isAbsolute(module)
        ? relative(folder, module).replace(/^(?!\.\.\/)/, './')
        : module
      const json = jsonText({ ...config, scenario: { ...config.scenario, module: near } })
      writeFileSync(files[at] as string, json, { flag: 'wx', mode: 0o600 })
    })
  } catch (cause) {
    throw new ConfigError(`cannot write to ${folder}: ${errorText(cause)}`, { cause })
  }
  return files
}
