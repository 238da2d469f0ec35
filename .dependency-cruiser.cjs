/** The folders of `src`. Each line may import only from those above it. */
const layers = [
  ['base'],
  ['codec'],
  ['engine'],
  ['network'],
  ['p2p', 'stub'],
  ['corrupt'],
  ['attacker'],
  ['faults', 'trace'],
  ['sim'],
  ['scenario'],
  ['members'],
  ['runtime'],
  ['report'],
  ['explore', 'scoring'],
]

const mayImport = Object.fromEntries(
  layers.flatMap((line, at) => line.map((folder) => [folder, layers.slice(0, at).flat()])),
)

const entryPoints = '^src/((index|node)|(stub|scoring|explore)/index)\\.ts$'

module.exports = {
  forbidden: [
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
    ...Object.entries(mayImport).map(([folder, allowed]) => ({
      name: `${folder}-imports`,
      severity: 'error',
      from: { path: `^src/${folder}/` },
      to: { path: '^src/', pathNot: `^src/(${[folder, ...allowed].join('|')})/` },
    })),
    {
      name: 'protocols-use-entry-points',
      severity: 'error',
      from: { path: '^src/protocols/' },
      to: { path: '^src/', pathNot: ['^src/protocols/', entryPoints] },
    },
    {
      name: 'no-development-packages',
      severity: 'error',
      // The report's page is bundled when Turncoat is built.
      from: { path: '^src/', pathNot: '^src/report/page/' },
      to: { dependencyTypes: ['npm-dev', 'npm-no-pkg'] },
    },
  ],
  options: {
    doNotFollow: 'node_modules',
    preserveSymlinks: true,
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node'] },
  },
}
