import { existsSync, readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname, extname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Loader, OnLoadResult, Plugin } from 'esbuild'
import { errorText } from '../../base/errors.js'

/** A module with all that it imports, as the body of an async function with `BUNDLE_PARAMETERS`. */
export interface Bundle {
  readonly code: string
  readonly sourceMap: string
  /** The ES modules that stayed outside, by the id with which the code asks `__imported` for them. */
  readonly imported: ReadonlyMap<string, object>
}

export const BUNDLE_PARAMETERS = ['require', '__required', '__imported', '__export']

/** Packages that ship or find a compiled add-on depend on one of these. */
const ADD_ON_LOADERS = /^(node-gyp-build|bindings|prebuild-install|.*node-pre-gyp|.*-linux-x64)/

/** It enters each copy of itself in a global registry, which would keep every life in memory. */
const POLYFILL = 'reflect-metadata'

interface Package {
  readonly name?: string
  readonly type?: string
  readonly dependencies?: object
  readonly optionalDependencies?: object
}

/** The manifest of the installed package that holds a file, if there can be only one copy of it. */
function sharedPackage(file: string, known: Map<string, Package | undefined>): Package | undefined {
  const root = /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0]
  if (root === undefined || !existsSync(join(root, 'package.json'))) return undefined
  if (!known.has(root)) {
    const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as Package
    const needs = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies })
    const shared =
      manifest.name === POLYFILL ||
      needs.some((name) => ADD_ON_LOADERS.test(name)) ||
      ['binding.gyp', 'prebuilds'].some((name) => existsSync(join(root, name)))
    known.set(root, shared ? manifest : undefined)
  }
  return known.get(root)
}

const quote = (text: string): string => JSON.stringify(text)

const required = (id: string): OnLoadResult => ({
  contents: `module.exports = __required(${quote(id)})`,
})

/** Gives a file that asks where it is the answer that it would get unbundled. */
function withLocation(file: string): OnLoadResult | undefined {
  const text = readFileSync(file, 'utf8')
  if (!/import\.meta|__dirname|__filename/.test(text)) return undefined
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) }
  return {
    contents: `var __meta = ${JSON.stringify(meta)};${text.replace(/^#!/, '//')}`,
    loader: extname(file).replace(/^\.[cm]?/, '') as Loader,
  }
}

/** Keeps Node's modules, Turncoat and native add-ons out of the bundle. */
function outsiders(imported: Map<string, object>): Plugin {
  const packages = new Map<string, Package | undefined>()
  async function reexported(id: string): Promise<OnLoadResult> {
    try {
      imported.set(id, (await import(id)) as object)
    } catch (error) {
      // The program may never get to it.
      return { contents: `throw new Error(${quote(errorText(error))}); module.exports = {}` }
    }
    const lines = Object.keys(imported.get(id) as object).map(
      (name, at) =>
        `const _${at} = __imported(${quote(id)}, ${quote(name)}); export { _${at} as ${quote(name)} }`,
    )
    return { contents: lines.join('\n') }
  }
  return {
    name: 'outsiders',
    setup(build) {
      build.onResolve({ filter: /^(node:.*|[a-z_\d]+(\/[a-z]+)?)$/ }, ({ path, kind }) => {
        if (!isBuiltin(path) && !/^turncoat($|\/)/.test(path)) return undefined
        return { path, namespace: kind === 'require-call' ? 'required' : 'imported' }
      })
      build.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => required(path))
      build.onLoad({ filter: /./, namespace: 'imported' }, ({ path }) => reexported(path))
      build.onLoad({ filter: /\.node$/ }, ({ path }) => required(path))
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/ }, ({ path }) => {
        const shared = sharedPackage(path, packages)
        if (!shared) return withLocation(path)
        const isEsm = path.endsWith('.mjs') || (shared.type === 'module' && !path.endsWith('.cjs'))
        return isEsm ? reexported(pathToFileURL(path).href) : required(path)
      })
    },
  }
}

export async function bundle(file: string): Promise<Bundle> {
  const { build } = await import('esbuild')
  const imported = new Map<string, object>()
  const { outputFiles } = await build({
    stdin: {
      contents: `import * as all from ${quote(file)}; __export(all)`,
      resolveDir: dirname(file),
    },
    // Nothing is written. The source map's paths are relative to it.
    outfile: `${file}.js`,
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: `node${process.versions.node}`,
    // As Node does, and bundlers do not: it knows no "module" field, and runs whatever is imported.
    mainFields: ['main'],
    conditions: [],
    ignoreAnnotations: true,
    keepNames: true,
    supported: { 'dynamic-import': false },
    define: { 'import.meta': '__meta', __dirname: '__meta.dirname', __filename: '__meta.filename' },
    sourcemap: 'external',
    sourcesContent: false,
    plugins: [outsiders(imported)],
    logLevel: 'silent',
  })
  const [sourceMap = '', code = ''] = outputFiles.map(({ text }) => text)
  return { code, sourceMap, imported }
}
