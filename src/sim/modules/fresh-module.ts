import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Script } from 'node:vm'
import { ConfigError, errorText } from '../../base/errors.js'
import { registerBundle } from '../owner/caller.js'
import { unowned } from '../owner/owner.js'
import { bundle, BUNDLE_PARAMETERS } from './bundle.js'
import { ownBroadcastChannel, ownCluster } from './process-wide.js'

type Exports = Record<string, unknown>

/** Evaluates a new copy of a module and of all that it imports, and gives its exports. */
export type FreshModule = () => Promise<Exports>

const compiled = new Map<string, Promise<FreshModule>>()

async function compile(file: string): Promise<FreshModule> {
  const { code, sourceMap, imported } = await bundle(file).catch((cause: unknown) => {
    const [, first = errorText(cause)] = errorText(cause).split('\n')
    throw new ConfigError(`${file} cannot be loaded: ${first.replace('ERROR: ', '')}`, { cause })
  })
  const filename = `${file}.bundle`
  registerBundle(filename, () => sourceMap)
  const parameters = [...BUNDLE_PARAMETERS, 'BroadcastChannel'].join()
  // In a function of its own, since the code may declare the same names.
  const source = `((${parameters}) => (async function () { 'use strict'\n${code}\n})())`
  const script = new Script(source, { filename, lineOffset: -1 })
  const evaluate = script.runInThisContext() as (...args: unknown[]) => Promise<void>
  const require = createRequire(file)

  return async () => {
    const own = ownCluster()
    let exports: Exports = {}
    await evaluate(
      require,
      // What stays outside is shared, so its timers are no node's.
      (id: string) =>
        own(
          id,
          unowned((): unknown => require(id)),
        ),
      (id: string, name: string) => own(id, (imported.get(id) as Exports)[name]),
      (all: Exports) => (exports = all),
      ownBroadcastChannel(),
    )
    return exports
  }
}

/**
 * Bundles and compiles a module, once in a process and in real time. Node's own modules, Turncoat
 * and packages with native add-ons stay outside, and are shared by all copies.
 */
export function compileModule(module: string | URL): Promise<FreshModule> {
  const isUrl = module instanceof URL || module.startsWith('file:')
  const file = isUrl ? fileURLToPath(module) : resolve(module)
  const known = compiled.get(file)
  if (known) return known
  const compiling = unowned(() => compile(file))
  compiled.set(file, compiling)
  compiling.catch(() => compiled.delete(file))
  return compiling
}
