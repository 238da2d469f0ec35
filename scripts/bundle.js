// Bundles Turncoat and its libraries into one script in dist/bundle. Finding, reading and compiling
// some thousand modules is most of what starting the command or a node costs.
//
// The package's entry points are in it too, so that a scenario which imports `turncoat` gets the copy
// that runs it. src/cli/bundle/loader.ts compiles the script, and sees to that.
import assert from 'node:assert/strict'
import { isAscii } from 'node:buffer'
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join, relative, resolve } from 'node:path'
import { build } from 'esbuild'
import { licences } from './licences.js'

const OUT = 'dist/bundle'
const SCRIPT = join(OUT, 'turncoat.bundle')
const TARGET = { bundle: true, platform: 'node', target: 'node20', logLevel: 'error' }

/** These find files of their own at run time. gRPC wants its loader only for channelz, which is off. */
const EXTERNAL = ['esbuild', 'jiti', 'tinypool', '@grpc/proto-loader']
const OUTSIDE_IMPORT = new RegExp(
  `(?<![.\\w])import\\((?=\\w|'(?:node:.*|${EXTERNAL.join('|')})')`,
  'g',
)

const PROGRAMS = {
  command: 'dist/cli/command.js',
  'node-process': 'dist/cli/node-process.js',
  'call-process': 'dist/cli/call-process.js',
  'explore-worker': 'dist/explore/worker.js',
  'sweep-worker': 'dist/cli/sweep/worker.js',
}

/**
 * Lets our modules find files from where they were before bundling, and keeps the names of our
 * errors. esbuild's `keepNames` would name every function too, each time that one is made.
 */
function ownModules(files) {
  function rewrite(path) {
    const origin = `new URL(${JSON.stringify(relative(OUT, path))}, __url).href`
    const contents = readFileSync(path, 'utf8')
      .replaceAll('import.meta.url', origin)
      .replace(OUTSIDE_IMPORT, '__import(')
      .replace(/\bclass (\w+) extends \w*Error \{/g, "$& static name = '$1';")
      // esbuild leaves these in regular expressions, and one would double the script's size in memory.
      .replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
    return { contents: `${contents}\n__ran[${files.indexOf(path)}] = 1` }
  }
  return {
    name: 'own-modules',
    setup(bundler) {
      bundler.onLoad({ filter: /\.js$/ }, ({ path }) =>
        files.includes(path) ? rewrite(path) : undefined,
      )
    },
  }
}

/** The names that each module exports. */
async function exportsOf(entries) {
  const { metafile } = await build({
    entryPoints: entries,
    outdir: OUT,
    format: 'esm',
    write: false,
    metafile: true,
  })
  return (name) => metafile.outputs[`${OUT}/${name}.js`].exports
}

async function writeScript(entries, entryPoints) {
  const lazily = (file) => `() => require('./${file}')`
  const contents = `__contents = {
    entries: { ${Object.entries(entries).map(([name, file]) => `'${name}': ${lazily(file)}`)} },
    entryPoints: ${JSON.stringify(entryPoints)},
    bundled: ${lazily('dist/scenario/load/bundled.js')},
  }`
  const files = readdirSync('dist', { recursive: true })
    .filter((path) => path.endsWith('.js'))
    .map((path) => resolve('dist', path))
  const { metafile } = await build({
    ...TARGET,
    stdin: { contents, resolveDir: '.' },
    outfile: SCRIPT,
    format: 'cjs',
    banner: { js: "(function (require, __import, __url, __ran) { 'use strict'; let __contents;" },
    footer: { js: 'return __contents })' },
    define: { 'import.meta.url': '__url' },
    minifyWhitespace: true,
    lineLimit: 160,
    sourcemap: 'external',
    sourcesContent: false,
    metafile: true,
    preserveSymlinks: true,
    external: EXTERNAL,
    plugins: [ownModules(files)],
  })
  assert(isAscii(readFileSync(SCRIPT)), 'the loader reads the bundle as ASCII')
  const imports = metafile.outputs[SCRIPT].imports.filter(({ kind }) => kind === 'dynamic-import')
  assert.deepEqual(imports, [], 'the bundle cannot call import()')
  return Object.keys(metafile.inputs)
}

export async function bundle() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
  const entries = { ...PROGRAMS }
  const entryPoints = {}
  for (const [path, { default: file, 'turncoat-bundle': bundled }] of Object.entries(exports)) {
    if (!bundled) continue
    const name = basename(bundled, '.js')
    entries[name] = file
    entryPoints[`turncoat${path.slice(1)}`] = { name, file: relative(OUT, file) }
  }
  rmSync(OUT, { recursive: true, force: true })
  const [inputs, namesOf] = await Promise.all([
    writeScript(entries, entryPoints),
    exportsOf(entries),
    build({ ...TARGET, entryPoints: ['dist/cli/bundle/loader.js'], outdir: OUT, format: 'esm' }),
  ])
  const write = (name, code) =>
    writeFileSync(join(OUT, `${name}.js`), `import { load } from './loader.js'\n${code}\n`)
  for (const name of Object.keys(entries)) {
    write(name, `export const { ${namesOf(name).join(', ')} } = load('${name}')`)
  }
  // A container has no node_modules and no other part of dist/, so it starts the command here.
  write('main', "await load('command').runCommand()")
  // The report's page, which is built apart, holds the chart library.
  inputs.push('node_modules/uplot/dist/uPlot.esm.js')
  writeFileSync(join(OUT, 'LICENSES.txt'), licences(inputs))
}
