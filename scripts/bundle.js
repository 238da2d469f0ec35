// Bundles the process of a node into dist/bundle. Finding and reading some thousand modules is most
// of what starting a node costs, and a run starts many.
//
// The entry points are bundled with it, and node processes run with the export condition
// "turncoat-bundle". So a scenario that imports `turncoat` gets the copy that its node runs on.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join, relative, resolve } from 'node:path'
import { build } from 'esbuild'
import { licences } from './licences.js'

const OUT = 'dist/bundle'

/**
 * Lets our modules find files from where they were before bundling, and keeps the names of our
 * errors. esbuild's `keepNames` would name every function too, each time that one is made.
 */
const ownModules = {
  name: 'own-modules',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(resolve('dist'))) return undefined
      const origin = `new URL(${JSON.stringify(relative(OUT, path))}, import.meta.url).href`
      const contents = readFileSync(path, 'utf8')
        .replaceAll('import.meta.url', origin)
        .replace(/\bclass (\w+) extends \w*Error \{/g, "$& static name = '$1';")
      return { contents }
    })
  },
}

export async function bundle() {
  // Not at the top, as dist/ may not exist when this file is loaded.
  const { NODE_BUNDLE } = await import('../dist/runtime/containers/bundling.js')
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
  const entries = Object.values(exports)
    .filter((entry) => entry['turncoat-bundle'] && existsSync(entry.default))
    .map((entry) => ({ in: entry.default, out: basename(entry['turncoat-bundle'], '.js') }))
  // A container has no node_modules, so it runs the bundled command line.
  const programs = ['node-process', 'call-process', 'main'].map((out) => ({
    in: `dist/cli/${out}.js`,
    out,
  }))
  rmSync(OUT, { recursive: true, force: true })
  const { metafile } = await build({
    ...NODE_BUNDLE,
    entryPoints: [...programs, ...entries],
    outdir: OUT,
    splitting: true,
    minifyWhitespace: true,
    lineLimit: 160,
    metafile: true,
    preserveSymlinks: true,
    // These find files of their own at run time. gRPC wants its loader only for channelz, which is off.
    external: ['esbuild', 'jiti', 'tinypool', '@grpc/proto-loader'],
    plugins: [ownModules],
    logLevel: 'error',
  })
  // The report's page, which is built apart, holds the chart library.
  const inputs = [...Object.keys(metafile.inputs), 'node_modules/uplot/dist/uPlot.esm.js']
  writeFileSync(join(OUT, 'LICENSES.txt'), licences(inputs))
}
