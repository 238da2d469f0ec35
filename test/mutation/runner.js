// A test runner for Stryker. Its Vitest runner starts a worker for each mutant, which costs twenty
// times what these tests do. This one bundles each test file once, and evaluates it anew for each
// mutant. It offers `describe`, `it`, `it.each` and Vitest's own `expect`, and no hooks or mocks.
import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { compileFunction } from 'node:vm'
import { build } from 'esbuild'
import { expect } from 'vitest'

const FILES = [
  ...readdirSync('test/unit/scenario/checks').map((name) => `test/unit/scenario/checks/${name}`),
  'test/unit/faults/node-rules.test.ts',
  'test/unit/explore/shrink.test.ts',
  'test/unit/explore/shrink-steps.test.ts',
]
const SUCCESS = 0
const FAILED = 1

const require = createRequire(import.meta.url)
/** What the instrumented code reads and writes. */
const stryker = (globalThis.__stryker__ ??= {})

async function load(file) {
  const { outputFiles } = await build({
    absWorkingDir: process.cwd(),
    entryPoints: [file],
    bundle: true,
    write: false,
    platform: 'node',
    format: 'cjs',
    external: ['vitest'],
    define: { 'import.meta.url': JSON.stringify(pathToFileURL('src/scenario/stack.ts')) },
  })
  return compileFunction(outputFiles[0].text, ['require'], { filename: resolve(file) })
}

/** Runs one file's tests, and returns the first failure's message, if there is one. */
async function run(evaluate) {
  const tests = []
  const it = (_, test) => tests.push(test)
  it.each = (rows) => (_, test) => {
    for (const row of rows) tests.push(() => (Array.isArray(row) ? test(...row) : test(row)))
  }
  const vitest = { describe: (_, group) => group(), it, expect }
  try {
    evaluate((name) => (name === 'vitest' ? vitest : require(name)))
    for (const test of tests) await test()
    return undefined
  } catch (error) {
    return String(error)
  }
}

/** To Stryker, each file is one test. */
function createRunner() {
  const files = new Map()
  return {
    capabilities: () => ({ reloadEnvironment: true }),
    async init() {
      for (const file of FILES) files.set(basename(file), await load(file))
    },
    async dryRun() {
      const tests = []
      for (const [id, evaluate] of files) {
        stryker.currentTestId = id
        const startMs = performance.now()
        const failureMessage = await run(evaluate)
        const status = failureMessage === undefined ? SUCCESS : FAILED
        tests.push({
          id,
          name: id,
          status,
          failureMessage,
          timeSpentMs: performance.now() - startMs,
        })
      }
      return { status: 'complete', tests, mutantCoverage: stryker.mutantCoverage }
    },
    async mutantRun({ activeMutant, testFilter = [...files.keys()], hitLimit }) {
      Object.assign(stryker, { activeMutant: activeMutant.id, hitCount: 0, hitLimit })
      const nrOfTests = testFilter.length
      // The file that is named like the mutant's is the likeliest to kill it.
      const isNamed = (id) => activeMutant.fileName.includes(id.slice(0, 6))
      for (const id of testFilter.toSorted((a, b) => isNamed(b) - isNamed(a))) {
        const failureMessage = await run(files.get(id))
        if (failureMessage) return { status: 'killed', killedBy: [id], failureMessage, nrOfTests }
      }
      return { status: 'survived', nrOfTests }
    },
  }
}

export const strykerPlugins = [{ kind: 'TestRunner', name: 'bundled', factory: createRunner }]
