import { randomBytes } from 'node:crypto'
import { chmodSync, copyFileSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ConfigError, errorText, isTurncoatError } from '../../base/errors.js'
import { PACKAGE_ROOT } from '../../scenario/load/load.js'
import { repeatCommand } from '../../scenario/load/repeat.js'
import type { Plan } from '../../scenario/plan.js'
import type { ScenarioAddress } from '../../trace/types.js'
import { writeApp } from './app.js'
import { composeFile, imagesOf, prometheusFile, type ComposeOptions } from './compose-file.js'
import { createConfigs } from './configs.js'

export interface FolderOptions extends Omit<ComposeOptions, 'keysAtStart'> {
  /** The command that repeats the run, where the plan's address does not give it. */
  readonly repeat?: string
}

export const FOLDER_BUILD = { context: 'app', dockerfiles: '..' }

/** A name that no other testnet has, for its project and its images. */
export function freshName(): string {
  return `turncoat-${randomBytes(4).toString('hex')}`
}

async function write(folder: string, plan: Plan, options: FolderOptions): Promise<void> {
  const { swarmNode, stayUp = false } = options
  const runtime = swarmNode === undefined ? 'compose' : 'swarm'
  const address = plan.address as ScenarioAddress
  const compose = composeFile(plan, options)
  const scenario = await writeApp(join(folder, FOLDER_BUILD.context), address)
  for (const { dockerfile } of imagesOf(plan, options.repository)) {
    copyFileSync(join(PACKAGE_ROOT, 'docker', dockerfile), join(folder, dockerfile))
  }

  // A container's user must be able to read its file. The folder keeps out the host's other users.
  mkdirSync(join(folder, 'secrets'), { mode: 0o700 })
  const repeat = options.repeat ?? repeatCommand(address, runtime)
  for (const [service, text] of createConfigs(plan, { runtime, scenario, stayUp, repeat })) {
    const file = join(folder, 'secrets', `${service}.json`)
    writeFileSync(file, text)
    chmodSync(file, 0o644)
  }
  writeFileSync(join(folder, '.gitignore'), 'secrets\n')
  if (stayUp) writeFileSync(join(folder, 'prometheus.yml'), prometheusFile(plan))
  writeFileSync(join(folder, 'compose.yaml'), compose)
}

/** Writes a testnet that needs nothing from outside its folder, which must be new or empty. */
export async function writeTestnet(
  folder: string,
  plan: Plan,
  options: FolderOptions,
): Promise<void> {
  try {
    if (existsSync(folder) && readdirSync(folder).length > 0) {
      throw new ConfigError(`${folder} is not empty; choose a new folder`)
    }
    await write(folder, plan, options)
  } catch (cause) {
    if (isTurncoatError(cause)) throw cause
    throw new ConfigError(`cannot write a testnet in ${folder}: ${errorText(cause)}`, { cause })
  }
}
