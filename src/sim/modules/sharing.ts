import { ConfigError } from '../../base/errors.js'
import { suggest } from '../../base/text.js'
import type { Bundle } from './bundle.js'
import { INSTALLED } from './bundle-cache.js'

/** Its locks would join all nodes, and one that crashed while it held a lock would hang the rest. */
const NEVER_SHARED = ['mortice']

const packageOf = (module: string): string | undefined =>
  /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(module)?.[1]

/**
 * The modules of which each life needs its own copy: those that are not installed, those of the
 * packages in `except`, and all that import one of these.
 */
function unshared({ imports }: Bundle, except: readonly string[]): Set<string> {
  const modules = [...imports.keys()]
  const packages = [...new Set(modules.flatMap((module) => packageOf(module) ?? []))]
  const unknown = except.find((name) => !packages.includes(name))
  if (unknown !== undefined) {
    throw new ConfigError(
      `"sharePackages" excepts "${unknown}", which the application does not import; ${suggest(unknown, packages)}`,
    )
  }
  // The application may be an installed package itself.
  const entry = (imports.get('<stdin>') ?? []).flatMap((module) => packageOf(module) ?? [])
  const kept = new Set([...NEVER_SHARED, ...entry, ...except])
  const own = new Set(
    modules.filter((module) => {
      if (/^(imported|required):/.test(module)) return /:cluster$/.test(module)
      return !INSTALLED.test(module) || kept.has(packageOf(module) ?? '')
    }),
  )
  for (let before = 0; before < own.size;) {
    before = own.size
    for (const [module, needs] of imports) if (needs.some((each) => own.has(each))) own.add(module)
  }
  return own
}

/**
 * Divides a bundle's code in two, each with all the lines of the whole and blanks for the other's.
 * `own` belongs in a function inside the generator `shared`, whose variables it uses. Where it has
 * `await __upTo(n)`, the generator must run to its nth `yield`, so modules load in their usual order.
 */
export function divide(bundle: Bundle, except: readonly string[]): { shared: string; own: string } {
  const ownModules = unshared(bundle, except)
  const [shared, own]: [string[], string[]] = [[], []]
  let isOwn = false
  let parts = 0
  for (const line of bundle.code.split('\n')) {
    // esbuild puts a module's path above each stretch of its code.
    const module = line.startsWith('// ') && bundle.imports.has(line.slice(3)) && line.slice(3)
    const wasOwn = isOwn
    if (module) isOwn = ownModules.has(module)
    if (isOwn && !wasOwn) {
      shared.push('yield;')
      own.push(`await __upTo(${parts++});`)
    } else {
      shared.push(isOwn ? '' : line)
      own.push(isOwn ? line : '')
    }
  }
  return { shared: shared.join('\n'), own: own.join('\n') }
}
