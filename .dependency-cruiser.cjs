const core = ['codec', 'network', 'p2p', 'stub', 'corrupt', 'attacker', 'faults', 'trace']
const upToRuntime = [...core, 'sim', 'scenario', 'runtime']

/** For each folder of `src`, the other folders that it may import. */
const mayImport = {
  codec: [],
  network: ['codec'],
  p2p: ['codec', 'network'],
  stub: ['codec', 'network'],
  corrupt: ['codec', 'network', 'p2p'],
  attacker: ['codec', 'network', 'corrupt'],
  faults: ['codec', 'network'],
  trace: ['codec'],
  sim: core,
  scenario: [...core, 'sim'],
  runtime: upToRuntime,
  report: upToRuntime,
  scoring: [...upToRuntime, 'report'],
  explore: [...upToRuntime, 'report'],
}

const entryPoints = '^src/((index|node)|(stub|scoring|explore)/index)\\.ts$'

module.exports = {
  forbidden: [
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
      from: { path: '^src/' },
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
