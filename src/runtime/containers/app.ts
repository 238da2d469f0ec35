import { cpSync, mkdirSync } from 'node:fs'
import { isAbsolute, join } from 'node:path'
import { ConfigError, errorText } from '../../base/errors.js'
import { appFile, bundledAppPath } from '../../members/app/module.js'
import { BUNDLED_SCENARIO, PACKAGE_ROOT } from '../../scenario/load/load.js'
import type { Plan } from '../../scenario/plan.js'
import type { ScenarioAddress } from '../../trace/types.js'
import { NODE_BUNDLE } from './bundling.js'
import { APP_DIR } from './layout.js'

/** All of the package that a container needs. */
const PARTS = ['package.json', 'dist/bundle', 'dist/report/page', 'dist/runtime/real/reaper.js']

async function bundleModule(file: string, outfile: string): Promise<void> {
  const { build } = await import('esbuild')
  try {
    await build({
      ...NODE_BUNDLE,
      // An error's name is that of its class.
      keepNames: true,
      entryPoints: [file],
      outfile,
      external: ['turncoat', 'turncoat/*'],
      logLevel: 'silent',
    })
  } catch (cause) {
    const why = errorText(cause).split('\n').slice(0, 2).join(' ')
    throw new ConfigError(`${file} cannot be bundled for a container: ${why}`, { cause })
  }
}

/**
 * Writes the context of the image: Turncoat, and the user's scenario and applications with all that
 * they import. Returns the scenario's address inside a container.
 */
export async function writeApp(folder: string, plan: Plan): Promise<ScenarioAddress> {
  mkdirSync(folder, { recursive: true })
  for (const part of PARTS) {
    cpSync(join(PACKAGE_ROOT, part), join(folder, part), { recursive: true })
  }

  const apps = new Map(
    plan.instances.filter(({ app }) => app).map((each) => [bundledAppPath(each), each]),
  )
  for (const [path, instance] of apps) await bundleModule(appFile(instance), join(folder, path))

  const inside = structuredClone(plan.address as ScenarioAddress)
  // A saved plan's address holds that of the scenario which the plan is for.
  for (const source of objectsIn(inside)) {
    const { module } = source
    if (typeof module !== 'string' || !('export' in source) || !isAbsolute(module)) continue
    await bundleModule(module, join(folder, BUNDLED_SCENARIO))
    source.module = `${APP_DIR}/${BUNDLED_SCENARIO}`
  }
  return inside
}

function objectsIn(value: unknown): Record<string, unknown>[] {
  if (typeof value !== 'object' || value === null) return []
  return [value as Record<string, unknown>, ...Object.values(value).flatMap(objectsIn)]
}
