import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import type * as Jiti from 'jiti'
import { ConfigError, errorText, TurncoatError } from '../codec/errors.js'
import { suggest } from '../codec/text.js'
import type { ScenarioAddress } from '../trace/types.js'
import { createPlan, type Plan } from './plan.js'
import { isScenario, type Scenario } from './scenario.js'

/** A scenario that cannot be found, or whose module cannot be loaded. */
export class ScenarioLoadError extends TurncoatError {}

export type ScenarioSource = Pick<ScenarioAddress, 'module' | 'export'>

export interface Located {
  readonly scenario: Scenario
  /** Absent for a scenario that was made inline. */
  readonly source: ScenarioSource | undefined
}

/** What a YAML or JSON file stands for: one of Turncoat's own scenarios, with the file's content. */
export interface DataTarget extends Located {
  readonly params: ScenarioAddress['params']
  /** Replaces the default seed, for a file that holds one. */
  readonly seed?: number
  /** The command that runs the file again. */
  readonly repeat: string
  /** Replace the setup's own, as these can name a line. */
  readonly warnings?: readonly string[]
}

/** The name of an experiment or a saved plan. */
export const DATA_FILE = /\.(ya?ml|json)$/i

export const BUILT_IN_MODULE = 'turncoat/protocols'
export const PACKAGE_ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** In an image, the user's scenario with its imports: plain JavaScript, at the package's root. */
export const BUNDLED_SCENARIO = 'scenario.mjs'

const BUNDLE_CONDITION = 'turncoat-bundle'
/** Makes `turncoat` resolve to the bundled copy, which is the one that a node's process runs on. */
export const BUNDLE_FLAG = `--conditions=${BUNDLE_CONDITION}`

type Exports = Readonly<Record<string, unknown>>

/** Where `turncoat` and its entry points are, so that a file can import them from any folder. */
export function entryPointFiles(): Record<string, string> {
  const manifest = readFileSync(resolve(PACKAGE_ROOT, 'package.json'), 'utf8')
  const { exports } = JSON.parse(manifest) as { exports: Record<string, Record<string, string>> }
  const condition = process.execArgv.includes(BUNDLE_FLAG) ? BUNDLE_CONDITION : 'default'
  const entries = Object.entries(exports).flatMap(([path, { [condition]: file }]) =>
    file ? [[`turncoat${path.slice(1)}`, resolve(PACKAGE_ROOT, file)] as const] : [],
  )
  return Object.fromEntries(entries)
}

async function importModule(module: string): Promise<Exports> {
  if (module.startsWith('turncoat/')) return (await import(module)) as Exports
  if (!existsSync(module)) throw new ScenarioLoadError(`there is no file ${module}`)
  if (module === resolve(PACKAGE_ROOT, BUNDLED_SCENARIO)) return (await import(module)) as Exports
  // By `require`, which takes half the time that `import` does, in every node's process.
  const { createJiti } = createRequire(import.meta.url)('jiti') as typeof Jiti
  const jiti = createJiti(module, { alias: entryPointFiles(), interopDefault: false })
  try {
    return await jiti.import<Exports>(module)
  } catch (cause) {
    const [firstLine] = errorText(cause).split('\n')
    throw new ScenarioLoadError(`${module} failed to load: ${firstLine ?? ''}`, { cause })
  }
}

/** A module's scenarios by export. Those in an exported `scenarios` list go by their names. */
export async function scenariosIn(module: string): Promise<Map<string, Scenario>> {
  const exports = await importModule(module)
  const listed = Array.isArray(exports.scenarios) ? exports.scenarios.filter(isScenario) : []
  if (listed.length > 0) return new Map(listed.map((scenario) => [scenario.name, scenario]))
  const isEntry = (entry: [string, unknown]): entry is [string, Scenario] => isScenario(entry[1])
  return new Map(Object.entries(exports).filter(isEntry))
}

export async function loadScenario(source: ScenarioSource): Promise<Scenario> {
  const scenarios = await scenariosIn(source.module)
  const scenario = scenarios.get(source.export)
  if (scenario) return scenario
  const hint = suggest(source.export, scenarios.keys())
  const where = source.module === BUILT_IN_MODULE ? '' : ` in ${source.module}`
  throw new ScenarioLoadError(`there is no scenario "${source.export}"${where}; ${hint}`)
}

/** Builds, in this process, the plan that an address stands for. */
export async function loadPlan({
  module,
  export: name,
  ...inputs
}: ScenarioAddress): Promise<Plan> {
  const source = { module, export: name }
  return createPlan(await loadScenario(source), inputs, source)
}

/** Finds a built-in scenario by name, or the user's own by `file` or `file#export`. */
export async function findScenario(target: string): Promise<Located> {
  if (!/[./\\]/.test(target)) {
    const source = { module: BUILT_IN_MODULE, export: target }
    return { scenario: await loadScenario(source), source }
  }
  const [, file = target, named] =
    (existsSync(target) ? null : /^(.*)#([^#/\\]+)$/.exec(target)) ?? []
  const module = resolve(file)
  const exported = [...(await scenariosIn(module)).keys()]
  if (exported.length === 0) {
    throw new ScenarioLoadError(
      `${module} exports no scenario; add "export default defineScenario(...)"`,
    )
  }
  const only = exported.length === 1 ? exported[0] : exported.find((name) => name === 'default')
  const name = named ?? only
  if (name === undefined) {
    throw new ConfigError(
      `${file} exports ${exported.join(', ')}; choose one, as in ${file}#${exported[0] ?? ''}`,
    )
  }
  const source = { module, export: name }
  return { scenario: await loadScenario(source), source }
}

/**
 * Finds the export that holds a scenario object, by loading the file that defined it. A test file
 * is never loaded, as that would run its tests again.
 */
export async function locate(scenario: Scenario): Promise<ScenarioSource | undefined> {
  const { file } = scenario
  if (file === undefined || !existsSync(file)) return undefined
  const [, builtIn] =
    /^(?:src|dist)[\\/](protocols|scoring)[\\/]/.exec(file.replace(PACKAGE_ROOT, '')) ?? []
  const text = readFileSync(file, 'utf8')
  if (!builtIn && (!/^export /m.test(text) || /['"](vitest|node:test)['"]/.test(text)))
    return undefined
  const module = builtIn ? `turncoat/${builtIn}` : file
  const alike = [...(await scenariosIn(module))].filter(([, other]) => other.name === scenario.name)
  if (new Set(alike.map(([, other]) => other)).size > 1) {
    throw new ConfigError(`${file} exports more than one scenario named "${scenario.name}"`)
  }
  return alike[0] && { module, export: alike[0][0] }
}
