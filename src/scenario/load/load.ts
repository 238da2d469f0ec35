import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, dirname, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type * as Jiti from 'jiti'
import { ConfigError, errorText } from '../../base/errors.js'
import { formatValue, nearestWord, suggest } from '../../base/text.js'
import type { ScenarioAddress } from '../../trace/types.js'
import { createPlan, type Plan } from '../plan.js'
import { isScenario, type Scenario } from '../scenario.js'
import { whereThrown } from '../stack.js'
import { runningBundle } from './bundled.js'

/** A scenario that cannot be found, or whose module cannot be loaded. */
export class ScenarioLoadError extends ConfigError {}

/**
 * A scenario, a built-in one's name, or the path or URL of a file: a module that exports one
 * (`file#export` picks among several), an experiment or a saved plan.
 */
export type ScenarioTarget = Scenario | string | URL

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
const DATA_FILE = /\.(ya?ml|json)$/i
const MODULE_EXTENSIONS = ['.ts', '.js', '.mts', '.mjs']

export const BUILT_IN_MODULE = 'turncoat/protocols'
export const PACKAGE_ROOT = fileURLToPath(new URL('../../..', import.meta.url))

/** In an image, the user's scenario with its imports: plain JavaScript, at the package's root. */
export const BUNDLED_SCENARIO = 'scenario.mjs'

/** Makes `turncoat` resolve to the bundled copy, which is the one that a node's process runs on. */
export const BUNDLE_FLAG = '--conditions=turncoat-bundle'

type Exports = Readonly<Record<string, unknown>>

/** Where `turncoat` and its entry points are, so that a file can import them from any folder. */
function entryPointFiles(): Record<string, string> {
  const manifest = readFileSync(resolve(PACKAGE_ROOT, 'package.json'), 'utf8')
  const { exports } = JSON.parse(manifest) as { exports: Record<string, Record<string, string>> }
  const entries = Object.entries(exports).flatMap(([path, { default: file }]) =>
    file ? [[`turncoat${path.slice(1)}`, resolve(PACKAGE_ROOT, file)] as const] : [],
  )
  return Object.fromEntries(entries)
}

/** The end of an error about a missing file: its neighbour of the nearest name, or nothing. */
function nearFile(path: string): string {
  try {
    const meant = nearestWord(basename(path), readdirSync(dirname(path)))
    return meant === undefined ? '' : `; did you mean "${meant}"?`
  } catch {
    return '' // Its folder is missing too.
  }
}

/** One line on why a module did not load, and where. */
function loadProblem(error: unknown): string {
  const [first = '', second = ''] = errorText(error)
    .split('\n')
    .map((line) => line.trim())
  // The loader puts the place of a syntax error on a line of its own.
  return first + (first.startsWith('ParseError') && second ? ` (at ${second})` : whereThrown(error))
}

/**
 * A CommonJS module comes as `module.exports` itself or wrapped in a namespace, depending on who
 * loaded it first and on the version of Node. Both give the same exports here.
 */
function exportsOf(loaded: unknown): Exports {
  if (isScenario(loaded)) return { default: loaded }
  const exports = { ...(loaded as Exports) }
  delete exports['module.exports']
  if (typeof exports.default !== 'object' || isScenario(exports.default)) return exports
  const { default: inner, ...named } = exports
  return { ...named, ...inner }
}

/** Whether Node takes a file for an ES module by its name and package, and not by its syntax. */
function isEsModule(file: string): boolean {
  if (!file.endsWith('.js')) return file.endsWith('.mjs')
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = resolve(folder, 'package.json')
    if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'))
  }
  return false
}

async function importFile(file: string): Promise<unknown> {
  // jiti too would hand such a file to Node first, but loading jiti takes time in every node's process.
  // Under a test runner, this module's `import` is not Node's.
  if (runningBundle() && isEsModule(file)) {
    const loaded: unknown = await import(pathToFileURL(file).href).catch(() => undefined)
    if (loaded) return loaded
  }
  // By `require`, which takes half the time that `import` does.
  const { createJiti } = createRequire(import.meta.url)('jiti') as typeof Jiti
  return createJiti(file, { alias: entryPointFiles(), interopDefault: false }).import(file)
}

async function importModule(module: string): Promise<Exports> {
  if (module.startsWith('turncoat/')) return (await import(module)) as Exports
  if (!existsSync(module))
    throw new ScenarioLoadError(`there is no file ${module}${nearFile(module)}`)
  if (statSync(module).isDirectory()) {
    throw new ScenarioLoadError(`${module} is a folder; name the file that exports the scenario`)
  }
  if (module === resolve(PACKAGE_ROOT, BUNDLED_SCENARIO)) return (await import(module)) as Exports
  try {
    return exportsOf(await importFile(module))
  } catch (cause) {
    throw new ScenarioLoadError(`${module} failed to load: ${loadProblem(cause)}`, { cause })
  }
}

/** A module's scenarios by export. Those in an exported `scenarios` list go by their names. */
async function scenariosIn(module: string): Promise<Map<string, Scenario>> {
  const exports = await importModule(module)
  const listed = Array.isArray(exports.scenarios) ? exports.scenarios.filter(isScenario) : []
  if (listed.length > 0) return new Map(listed.map((scenario) => [scenario.name, scenario]))
  const isEntry = (entry: [string, unknown]): entry is [string, Scenario] => isScenario(entry[1])
  return new Map(Object.entries(exports).filter(isEntry))
}

function pick(scenarios: ReadonlyMap<string, Scenario>, source: ScenarioSource): Scenario {
  const scenario = scenarios.get(source.export)
  if (scenario) return scenario
  const builtIn = source.module === BUILT_IN_MODULE
  const file = builtIn && MODULE_EXTENSIONS.map((end) => source.export + end).find(existsSync)
  const hint = file ? `did you mean "${file}"?` : suggest(source.export, scenarios.keys())
  const where = builtIn ? '' : ` in ${source.module}`
  throw new ScenarioLoadError(`there is no scenario "${source.export}"${where}; ${hint}`)
}

export async function loadScenario(source: ScenarioSource): Promise<Scenario> {
  return pick(await scenariosIn(source.module), source)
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

/** A target with any URL turned into a path. It refuses what is no target. */
function plainTarget(target: ScenarioTarget): Scenario | string {
  const url =
    typeof target === 'string' && target.startsWith('file://') ? URL.parse(target) : target
  if (url instanceof URL && url.protocol === 'file:') return fileURLToPath(url) + url.hash
  if (typeof target === 'string' || isScenario(target)) return target
  const shown = target instanceof URL ? target.href : formatValue(target).slice(0, 80)
  throw new ConfigError(
    `${shown} is no scenario; give what defineScenario returns, a built-in name or a file`,
  )
}

/** The path of the experiment or saved plan that a target names, if it names one. */
export function dataFileOf(target: ScenarioTarget): string | undefined {
  const plain = plainTarget(target)
  return typeof plain === 'string' && DATA_FILE.test(plain) ? plain : undefined
}

/** Finds the scenario of any target but a data file, and the export that holds it. */
export async function findScenario(given: ScenarioTarget): Promise<Located> {
  const target = plainTarget(given)
  if (typeof target !== 'string') return { scenario: target, source: await locate(target) }
  if (!/[./\\]/.test(target)) {
    const source = { module: BUILT_IN_MODULE, export: target }
    return { scenario: await loadScenario(source), source }
  }
  const [, file = target, named] =
    (existsSync(target) ? null : /^(.*)#([^#/\\]+)$/.exec(target)) ?? []
  const module = resolve(file)
  const scenarios = await scenariosIn(module)
  const exported = [...scenarios.keys()]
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
  return { scenario: pick(scenarios, source), source }
}

/** Whether a file exports something, and loading it would run neither this program nor tests again. */
function isLibrary(file: string): boolean {
  const [, main] = process.argv
  if (main !== undefined && existsSync(main) && realpathSync(main) === file) return false
  const text = readFileSync(file, 'utf8')
  return (
    /^(export |module\.exports\b|exports\.)/m.test(text) &&
    !/['"](vitest|node:test)['"]|^(describe|it|test)[.(]/m.test(text)
  )
}

/** Finds the export that holds a scenario object, by loading the file that defined it. */
async function locate(scenario: Scenario): Promise<ScenarioSource | undefined> {
  const { file } = scenario
  if (file === undefined || !existsSync(file)) return undefined
  if (file === runningBundle()?.file) {
    return (await locateIn(BUILT_IN_MODULE, scenario)) ?? locateIn('turncoat/scoring', scenario)
  }
  const [, builtIn] =
    /^(?:src|dist)[\\/](protocols|scoring)[\\/]/.exec(file.replace(PACKAGE_ROOT, '')) ?? []
  if (!builtIn && !isLibrary(file)) return undefined
  return locateIn(builtIn ? `turncoat/${builtIn}` : file, scenario)
}

async function locateIn(module: string, scenario: Scenario): Promise<ScenarioSource | undefined> {
  const alike = [...(await scenariosIn(module))].filter(([, other]) => other.name === scenario.name)
  if (new Set(alike.map(([, other]) => other)).size > 1) {
    throw new ConfigError(`${module} exports more than one scenario named "${scenario.name}"`)
  }
  return alike[0] && { module, export: alike[0][0] }
}
