// Compares the public types with the reports in api/. With --write, it rewrites the reports.
import { mkdirSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor'

const localBuild = process.argv.includes('--write')
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
const entryPoints = Object.entries(exports).filter(([, { types }]) => types)

const configs = entryPoints.map(([path, { types }]) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(types),
      newlineKind: 'lf',
      compiler: { tsconfigFilePath: resolve('tsconfig.json'), skipLibCheck: true },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: `turncoat${path.slice(1).replace('/', '-')}`,
        reportFolder: resolve('api'),
        reportTempFolder: resolve('.turncoat/api'),
      },
    },
  }),
)

mkdirSync('api', { recursive: true })
const additionalEntryPoints = configs.map((config) => config.mainEntryPointFilePath)
const compilerState = CompilerState.create(configs[0], { additionalEntryPoints })
for (const config of configs) {
  const { apiReportChanged, errorCount } = Extractor.invoke(config, {
    localBuild,
    compilerState,
    printApiReportDiff: !localBuild,
  })
  if (errorCount > 0 || (apiReportChanged && !localBuild)) process.exitCode = 1
}
if (process.exitCode) {
  console.error(
    'The public API changed. If no program can break, run: npm run check:api -- --write',
  )
}
