import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ConfigError, errorText } from '../../base/errors.js'
import { registerBundle } from '../owner/caller.js'
import { unowned } from '../owner/owner.js'
import { bundle, BUNDLE_PARAMETERS, type Bundle } from './bundle.js'
import { compileBundle } from './compile.js'
import { ownGlobals } from './own-globals.js'
import { ownBroadcastChannel, ownCluster } from './process-wide.js'
import { divide } from './sharing.js'

type Exports = Record<string, unknown>

/**
 * Evaluates a new copy of a module and of all that it imports, and gives its exports. If it was
 * compiled to share packages, copies that are given the same `run` have one copy of those.
 */
export type FreshModule = (run?: object) => Promise<Exports>

/** Which installed packages are shared: all but these. */
export interface Sharing {
  readonly except: readonly string[]
}

type Evaluate<T = Promise<void>> = (...args: unknown[]) => T

const PARAMETERS = [...BUNDLE_PARAMETERS, 'BroadcastChannel', 'globalThis', 'global'].join()

const compiled = new Map<string, Promise<FreshModule>>()

/** Values for `PARAMETERS`, for one copy. */
function argumentsFor(
  file: string,
  { imported }: Bundle,
  globals: object,
  onExports?: (all: Exports) => void,
): unknown[] {
  const require = createRequire(file)
  const own = ownCluster()
  return [
    require,
    // What stays outside is shared, so its timers are no node's.
    (id: string) =>
      own(
        id,
        unowned((): unknown => require(id)),
      ),
    (id: string, name: string) => own(id, (imported.get(id) as Exports)[name]),
    onExports,
    ownBroadcastChannel(),
    globals,
    globals,
  ]
}

function wholeCopies(file: string, made: Bundle): FreshModule {
  // In a function of its own, since the code may declare the same names.
  const wrap = (code: string): string =>
    `((${PARAMETERS}) => (async function () { 'use strict'\n${code}\n})())`
  const filename = `${file}.bundle`
  registerBundle(filename, () => made.sourceMap)
  const { script, keepCode } = compileBundle(filename, made, wrap)
  const evaluate = script.runInThisContext() as Evaluate
  return async () => {
    let exports: Exports = {}
    await evaluate(...argumentsFor(file, made, ownGlobals(), (all) => (exports = all)))
    keepCode()
    return exports
  }
}

function partCopies(file: string, made: Bundle, { except }: Sharing): FreshModule {
  const filename = `${file}.shared.bundle`
  registerBundle(filename, () => {
    const map: unknown = JSON.parse(made.sourceMap)
    // Each half has every line, and one line lies between them.
    const starts = [0, made.code.split('\n').length + 1]
    return JSON.stringify({
      sections: starts.map((line) => ({ offset: { line, column: 0 }, map })),
    })
  })
  const { script, keepCode } = compileBundle(filename, made, (code) => {
    const { shared, own } = divide({ ...made, code }, except)
    return `((${PARAMETERS}, __offer) => (async function* () { 'use strict'; __offer(__own);
${shared}
function __own(${PARAMETERS}, __upTo) { return (async function () {
${own}
})() } })())`
  })
  const begin = script.runInThisContext() as Evaluate<AsyncGenerator>
  const runs = new WeakMap<object, Evaluate>()

  function share(): Evaluate {
    let evaluate: Evaluate
    const shared = begin(
      ...argumentsFor(file, made, globalThis),
      (own: Evaluate) => (evaluate = own),
    )
    const parts: Promise<unknown>[] = []
    const upTo = (part: number): Promise<unknown> => (parts[part] ??= shared.next())
    return (...args) => upTo(0).then(() => evaluate(...args, upTo))
  }

  return async (run = {}) => {
    const evaluate = runs.get(run) ?? share()
    runs.set(run, evaluate)
    let exports: Exports = {}
    await evaluate(...argumentsFor(file, made, ownGlobals(), (all) => (exports = all)))
    keepCode()
    return exports
  }
}

async function compile(file: string, sharing: Sharing | undefined): Promise<FreshModule> {
  const made = await bundle(file).catch((cause: unknown) => {
    const [, first = errorText(cause)] = errorText(cause).split('\n')
    throw new ConfigError(`${file} cannot be loaded: ${first.replace('ERROR: ', '')}`, { cause })
  })
  return sharing ? partCopies(file, made, sharing) : wholeCopies(file, made)
}

/**
 * Bundles and compiles a module, once in a process and in real time. Node's own modules, Turncoat
 * and packages with native add-ons stay outside, and are shared by all copies.
 */
export function compileModule(module: string | URL, sharing?: Sharing): Promise<FreshModule> {
  const isUrl = module instanceof URL || module.startsWith('file:')
  const file = isUrl ? fileURLToPath(module) : resolve(module)
  const key = JSON.stringify([file, sharing])
  const known = compiled.get(key)
  if (known) return known
  const compiling = unowned(() => compile(file, sharing))
  compiled.set(key, compiling)
  compiling.catch(() => compiled.delete(key))
  return compiling
}
