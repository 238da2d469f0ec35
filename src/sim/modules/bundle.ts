import { existsSync, readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname, extname, join, parse, resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type { BuildOptions, Loader, OnLoadResult, Plugin } from 'esbuild'
import { errorText } from '../../base/errors.js'
import { sha256 } from '../../base/hash.js'
import { BundleCache, INSTALLED } from './bundle-cache.js'

/** A module with all that it imports, as the body of an async function with `BUNDLE_PARAMETERS`. */
export interface Bundle {
  readonly code: string
  readonly sourceMap: string
  /** The ES modules that stayed outside, by the id with which the code asks `__imported` for them. */
  readonly imported: ReadonlyMap<string, object>
  /** What each module imports. Modules have the names that the code's comments give them. */
  readonly imports: ReadonlyMap<string, readonly string[]>
}

/** A bundle as the cache holds it. The code was written for what the outsiders had at the time. */
type Stored = Omit<Bundle, 'imported'> & { readonly outsiders: ReadonlyMap<string, string> }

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
  if (root === undefined) return undefined
  if (!known.has(root) && existsSync(join(root, 'package.json'))) {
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

/** Imports a module that stays outside, and writes the code that stands for it in the bundle. */
async function reexport(id: string, imported: Map<string, object>): Promise<string> {
  try {
    imported.set(id, (await import(id)) as object)
  } catch (error) {
    // The program may never get to it.
    return `throw new Error(${quote(errorText(error))}); module.exports = {}`
  }
  const lines = Object.keys(imported.get(id) as object).map(
    (name, at) =>
      `const _${at} = __imported(${quote(id)}, ${quote(name)}); export { _${at} as ${quote(name)} }`,
  )
  return lines.join('\n')
}

/** Keeps Node's modules, Turncoat and native add-ons out of the bundle. */
function outsiders(imported: Map<string, object>, written: Map<string, string>): Plugin {
  const packages = new Map<string, Package | undefined>()
  async function reexported(id: string): Promise<OnLoadResult> {
    const contents = await reexport(id, imported)
    written.set(id, contents)
    return { contents }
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

/** Leaves every installed file empty, so that only the user's own code is read. */
const withoutInstalled: Plugin = {
  name: 'without-installed',
  setup(build) {
    build.onLoad({ filter: INSTALLED }, () => ({ contents: 'module.exports = {}', loader: 'js' }))
  },
}

type Options = BuildOptions & { absWorkingDir: string; write: false; metafile: true }

/** Modules are named by their paths from here, and those must show which are installed. */
function workingFolder(): string {
  const folder = process.cwd()
  return INSTALLED.test(folder) ? parse(folder).root : folder
}

function buildOptions(file: string): Options {
  return {
    absWorkingDir: workingFolder(),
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
    metafile: true,
    logLevel: 'silent',
  }
}

async function build(
  options: Options,
  ...first: Plugin[]
): Promise<{ imported: Bundle['imported']; stored: Stored }> {
  const esbuild = await import('esbuild')
  const [imported, written] = [new Map<string, object>(), new Map<string, string>()]
  const plugins = [...first, outsiders(imported, written)]
  const { outputFiles, metafile } = await esbuild.build({ ...options, plugins })
  const [sourceMap = '', code = ''] = outputFiles.map(({ text }) => text)
  const imports = new Map(
    Object.entries(metafile.inputs).map(([name, input]) => [
      name,
      input.imports.map(({ path }) => path),
    ]),
  )
  return { imported, stored: { code, sourceMap, imports, outsiders: written } }
}

/**
 * Stands for the user's own code, and for where its imports lead. Bundling that part anew is quick,
 * and misses nothing that esbuild would heed, such as a link or a tsconfig.json.
 */
async function digestOf(options: Options, { code, sourceMap, imports }: Stored): Promise<string> {
  const { version } = await import('esbuild')
  const all = [import.meta.url, version, options, code, sourceMap, [...imports]]
  return sha256(JSON.stringify(all)).toString('hex')
}

async function restore(stored: Stored | undefined): Promise<Bundle | undefined> {
  if (!stored) return undefined
  const imported = new Map<string, object>()
  for (const [id, contents] of stored.outsiders) {
    if ((await reexport(id, imported)) !== contents) return undefined
  }
  return { ...stored, imported }
}

export const hasPackages = ({ imports }: Pick<Bundle, 'imports'>): boolean =>
  [...imports.keys()].some((name) => INSTALLED.test(name))

/** Bundles a module, or reads the bundle that an earlier process made of the same files. */
export async function bundle(file: string): Promise<Bundle> {
  const options = buildOptions(file)
  // If the user's part does not build, the whole says why.
  const own = await build(options, withoutInstalled).catch(() => undefined)
  if (own && !hasPackages(own.stored)) return { ...own.stored, imported: own.imported }
  const cache = own && new BundleCache<Stored>(file, await digestOf(options, own.stored))
  const restored = await restore(cache?.read())
  if (restored) return restored
  const { imported, stored } = await build(options)
  const files = [...stored.imports.keys()]
    .filter((name) => !/^(imported:|required:|<)/.test(name))
    .map((name) => resolve(options.absWorkingDir, name))
  cache?.write(stored, [...files, fileURLToPath(import.meta.url)])
  return { ...stored, imported }
}
