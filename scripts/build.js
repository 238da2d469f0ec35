// Compiles src/ to dist/. Types are checked apart, by `npm run check:types`.
import { execFileSync } from 'node:child_process'
import { chmodSync, existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { bundle } from './bundle.js'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

const tsc = process.env.TSC ?? createRequire(import.meta.url).resolve('typescript/bin/tsc')
const flags = ['--noCheck', '--incremental', '--tsBuildInfoFile', 'dist/.tsbuildinfo']
execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' })
if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755)
await bundle()

// The report's page runs in a browser, and is copied whole into every report.
await build({
  entryPoints: ['src/report/page/page.ts', 'src/report/page/page.css'],
  outdir: 'dist/report/page',
  bundle: true,
  minify: true,
  target: 'es2023',
  banner: { js: '/* Includes uPlot, copyright Leon Sorokin, under the MIT licence. */' },
  logLevel: 'warning',
})
