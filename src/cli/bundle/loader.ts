// Compiles the bundle, which is a script so that V8's code for it can be kept on disk. The build
// writes this module to dist/bundle, with a small module for each entry that calls `load`.
import { readFileSync } from 'node:fs'
import Module, { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { cachedDataVersionTag } from 'node:v8'
import { Script } from 'node:vm'
import { isMainThread } from 'node:worker_threads'
import type * as Bundled from '../../scenario/load/bundled.js'
import { CodeCache } from '../../base/code-cache.js'
import { redirectImports } from './redirect.js'

/** What the script gives. It evaluates a module when an entry that imports it is first asked for. */
interface Contents {
  readonly entries: Readonly<Record<string, () => object>>
  /** The package's entry points, by specifier: the name of the entry, and its unbundled file. */
  readonly entryPoints: Readonly<Record<string, { name: string; file: string }>>
  readonly bundled: () => typeof Bundled
}

/** The script's value. It sets `ran[n]` to 1 when it evaluates its nth module. */
type Evaluate = (
  require: NodeJS.Require,
  importModule: (id: string) => Promise<unknown>,
  url: string,
  ran: Uint8Array,
) => Contents

const FILE = fileURLToPath(new URL('turncoat.bundle', import.meta.url))
const MODULES_MAX = 4096
/** V8 drops the code of functions that have not run for a while, such as those of the start. */
const SAVE_AFTER_MS = 3000

const require = createRequire(import.meta.url)
const loaded = new Map<string, object>()
let contents: Contents | undefined

/** `ran` starts as the modules that the cache covers. Once it has grown, the cache is worth renewing. */
function compile(program: string): { script: Script; ran: Uint8Array; saveCode: () => void } {
  const source = readFileSync(FILE)
  // V8 refuses code that another version made, or that was made under other flags.
  const key = JSON.stringify([FILE, program, cachedDataVersionTag()])
  const cache = process.env.NODE_DISABLE_COMPILE_CACHE ? undefined : new CodeCache(key, source)
  const found = cache?.read()
  const script = new Script(source.toString('latin1'), { filename: FILE, cachedData: found?.code })
  const ran = Buffer.alloc(MODULES_MAX)
  if (!script.cachedDataRejected) found?.modules.copy(ran)
  const saved = Buffer.from(ran)
  const saveCode = (): void => {
    if (ran.equals(saved)) return
    ran.copy(saved)
    cache?.write(() => ({ code: script.createCachedData(), modules: ran }))
  }
  return { script, ran, saveCode }
}

function open(first: string): Contents {
  const program = first.endsWith('-process') ? first : 'command'
  const { script, ran, saveCode } = compile(program)
  const evaluate = script.runInThisContext() as Evaluate
  const opened = evaluate(require, importModule, import.meta.url, ran)
  standInForEntryPoints(opened)
  opened.bundled().enterBundle({ file: FILE, saveCode })
  if (isMainThread) process.once('exit', saveCode)
  if (isMainThread && program === 'command') setTimeout(saveCode, SAVE_AFTER_MS).unref()
  return opened
}

/** Whoever imports or requires one of the package's entry points gets the bundle's, not a second copy. */
function standInForEntryPoints({ entryPoints }: Contents): void {
  const urlOf = (path: string): string => new URL(path, import.meta.url).href
  const all = Object.values(entryPoints)
  redirectImports(new Map(all.map(({ name, file }) => [urlOf(file), urlOf(`${name}.js`)])))
  for (const { name, file } of all) {
    const filename = fileURLToPath(urlOf(file))
    const module = Object.assign(new Module(filename), { filename, loaded: true })
    require.cache[filename] = Object.defineProperty(module, 'exports', { get: () => load(name) })
  }
}

/** Stands for `import()` in the bundle, since Node gives none to code that came from a cache. */
async function importModule(id: string): Promise<unknown> {
  const entryPoint = contents?.entryPoints[id]
  return entryPoint ? load(entryPoint.name) : await import(id)
}

/** The exports of one of the bundle's entries. */
export function load(name: string): object {
  contents ??= open(name)
  const exports = loaded.get(name) ?? (contents.entries[name] as () => object)()
  loaded.set(name, exports)
  return exports
}
