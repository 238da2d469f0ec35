import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = (path) => fileURLToPath(new URL(`src/${path}`, import.meta.url))

/** Left out of `npm test`, to keep that short. */
const LONG = ['test/**/*.long.test.ts']

const project = (name, testTimeout, more) => ({
  extends: true,
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout,
    hookTimeout: testTimeout,
    ...more,
  },
})

export default defineConfig({
  resolve: {
    alias: [
      { find: /^turncoat$/, replacement: source('index.ts') },
      { find: /^turncoat\/node$/, replacement: source('node.ts') },
      { find: /^turncoat\/(\w+)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    maxWorkers: 2,
    // Loading libp2p anew for every file would take longer than the tests do.
    isolate: false,
    projects: [
      project('unit', 120_000, { exclude: LONG }),
      project('integration', 240_000, { exclude: LONG }),
      project('long', 240_000, { include: LONG }),
      project('parity', 240_000),
      project('apps', 600_000),
      project('interop', 600_000),
      // One at a time, as each test compares all that the engine holds before and after it.
      project('docker', 600_000, { globalSetup: 'test/docker/engine.ts', fileParallelism: false }),
      project('programs', 600_000),
      project('browser', 240_000),
      project('package', 600_000),
    ],
  },
})
