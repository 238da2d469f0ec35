import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { ConfigError } from '../../base/errors.js'
import { sortOf } from '../../base/user-function.js'
import { PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { compileModule, type FreshModule } from '../../sim/modules/fresh-module.js'

const groupOf = ({ member }: Instance): string => member.replace(/-\d+$/, '')

/** Where in a container's copy of the package an application lies, bundled with its imports. */
export function bundledAppPath(instance: Instance): string {
  return `applications/${groupOf(instance)}.mjs`
}

/** The file of an instance's application. */
export function appFile(instance: Instance): string {
  const app: unknown = instance.app
  const what = `"app" of the group "${groupOf(instance)}"`
  if (typeof app !== 'string' && !(app instanceof URL && app.protocol === 'file:')) {
    throw new ConfigError(
      `${what} must name a module's file, as new URL('./node.ts', import.meta.url) does, but it is ${sortOf(app)}`,
    )
  }
  const path = String(app).startsWith('file:') ? fileURLToPath(app) : String(app)
  const file = resolve(path)
  // TypeScript has its files imported by the names that they will have once compiled.
  const found = [file, file.replace(/\.([cm]?)js$/, '.$1ts')].find((each) => existsSync(each))
  if (found === undefined) throw new ConfigError(`${what} is ${file}, which does not exist`)
  return found
}

/** Prepares an application's module, in real time. Each call of the result evaluates it anew. */
export function loadApp(instance: Instance): Promise<FreshModule> {
  const bundled = join(PACKAGE_ROOT, bundledAppPath(instance))
  const { sharePackages } = instance
  const sharing = sharePackages === true ? { except: [] } : sharePackages || undefined
  if (!existsSync(bundled)) return compileModule(appFile(instance), sharing)
  // A container has no bundler, and needs none: each incarnation is a new process.
  return Promise.resolve(() => import(pathToFileURL(bundled).href) as ReturnType<FreshModule>)
}
