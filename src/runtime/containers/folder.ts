import { randomBytes, randomInt } from 'node:crypto'
import { chmodSync, copyFileSync, cpSync, existsSync } from 'node:fs'
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ConfigError, errorText, isTurncoatError } from '../../base/errors.js'
import { hasPrograms } from '../../members/program/prepare.js'
import { PACKAGE_ROOT } from '../../scenario/load/load.js'
import { repeatCommand } from '../../scenario/load/repeat.js'
import type { Plan } from '../../scenario/plan.js'
import type { ScenarioAddress } from '../../trace/types.js'
import { Children } from '../real/children.js'
import { hostsOf, layOut, type Layout } from '../real/layout.js'
import { createSecrets, type Roster } from '../real/roster.js'
import { writeApp } from './app.js'
import { composeFile, imagesOf, prometheusFile, type ComposeOptions } from './compose-file.js'
import { createConfigs } from './configs.js'
import { serviceNames } from './layout.js'

export interface FolderOptions extends Omit<ComposeOptions, 'keysAtStart' | 'subnet'> {
  /** The command that repeats the run, where the plan's address does not give it. */
  readonly repeat?: string
}

export const FOLDER_BUILD = { context: 'app', dockerfiles: '..' }

/** A name that no other testnet has, for its project and its images. */
export function freshName(): string {
  return `turncoat-${randomBytes(4).toString('hex')}`
}

/** Whatever the umask, as a container's user is not ours. */
function writeForContainer(file: string, text: string): void {
  writeFileSync(file, text)
  chmodSync(file, 0o644)
}

/** Runs `prepare` on this machine, and keeps what it wrote for each program's container. */
async function writePrepared(
  folder: string,
  plan: Plan,
  roster: Roster,
  subnet: string,
): Promise<Layout> {
  const scratch = new Children()
  try {
    const layout = await layOut(plan, roster, hostsOf(plan, subnet), scratch.folder)
    const services = serviceNames(plan)
    mkdirSync(join(folder, 'prepared'), { mode: 0o700 })
    for (const { self } of layout.launches) {
      const kept = join(folder, 'prepared', services.get(self.name) as string)
      cpSync(self.dataDir, kept, { recursive: true, verbatimSymlinks: true })
    }
    return layout
  } finally {
    await scratch.close()
  }
}

async function write(folder: string, plan: Plan, options: FolderOptions): Promise<void> {
  const { swarmNode, stayUp = false } = options
  const runtime = swarmNode === undefined ? 'compose' : 'swarm'
  const address = plan.address as ScenarioAddress
  // Testnets that share an engine cannot share addresses.
  const subnet = hasPrograms(plan) ? `10.${randomInt(64, 256)}.${randomInt(256)}` : undefined
  const compose = composeFile(plan, { ...options, subnet })
  const scenario = await writeApp(join(folder, FOLDER_BUILD.context), plan)
  for (const { dockerfile } of imagesOf(plan, options.repository)) {
    copyFileSync(join(PACKAGE_ROOT, 'docker', dockerfile), join(folder, dockerfile))
  }

  const secrets = createSecrets(plan)
  const layout =
    subnet === undefined ? undefined : await writePrepared(folder, plan, secrets.roster, subnet)
  const repeat = options.repeat ?? repeatCommand(address, runtime)
  const configs = createConfigs(plan, { runtime, scenario, stayUp, repeat, layout }, secrets)
  // The folder keeps out the host's other users.
  mkdirSync(join(folder, 'secrets'), { mode: 0o700 })
  for (const [service, text] of configs) {
    writeForContainer(join(folder, 'secrets', `${service}.json`), text)
  }
  writeFileSync(join(folder, '.gitignore'), 'secrets\nprepared\n')
  if (stayUp) writeForContainer(join(folder, 'prometheus.yml'), prometheusFile(plan))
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
