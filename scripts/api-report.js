// Compares the public types with api/turncoat.api.md. With --write, it rewrites that report.
import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { posix, resolve } from 'node:path'
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor'

const SCRATCH = '.turncoat/api'
const localBuild = process.argv.includes('--write')
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))

// An incremental build may order the members of a union differently from a clean clone's.
if (localBuild) {
  rmSync('dist/.tsbuildinfo', { force: true })
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' })
}

// Each entry point becomes a namespace of one module, so that a type which several share stands once.
const namespaces = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([path, entry]) => {
    const name = `turncoat${path.slice(1).replace('/', '_')}`
    const from = posix.relative(SCRATCH, entry.default)
    return `import * as ${name} from '${from}'\nexport { ${name} }\n`
  })
mkdirSync(SCRATCH, { recursive: true })
writeFileSync(`${SCRATCH}/all.d.ts`, namespaces.join(''))

const config = ExtractorConfig.prepare({
  packageJsonFullPath: resolve('package.json'),
  configObject: {
    projectFolder: resolve('.'),
    mainEntryPointFilePath: resolve(SCRATCH, 'all.d.ts'),
    newlineKind: 'lf',
    compiler: { tsconfigFilePath: resolve('tsconfig.json'), skipLibCheck: true },
    apiReport: {
      enabled: true,
      includeForgottenExports: true,
      reportFileName: 'turncoat',
      reportFolder: resolve('api'),
      reportTempFolder: resolve(SCRATCH),
    },
  },
})
const { apiReportChanged, errorCount } = Extractor.invoke(config, {
  localBuild,
  printApiReportDiff: !localBuild,
})
if (errorCount > 0 || (apiReportChanged && !localBuild)) {
  console.error(
    'The public API changed. If no program can break, run: npm run check:api -- --write',
  )
  process.exitCode = 1
}
