import { execFile } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { CLI } from '../support/cli.js'
import { deadLinks, manualPages } from '../support/manual.js'
import { scratchFolder } from '../support/scratch.js'
import { typeErrors } from '../support/type-errors.js'

const run = promisify(execFile)
const pages = manualPages('.')

// Inside the package, so that `turncoat` resolves to the build.
const folder = '.turncoat/doc-examples'

/** A block marked `ts` is a whole module. One that starts with `// name.ts` is there to be imported. */
const blocksIn = (name, text) =>
  [...text.matchAll(/^```ts\n(.*?)^```$/gms)].map(([, code], index) => {
    const [, own] = /^\/\/ ([\w-]+\.ts)\n/.exec(code) ?? []
    return { code, imported: own !== undefined, file: join(folder, name, own ?? `${index + 1}.ts`) }
  })

const written = pages.filter((page) => !page.startsWith('docs/reference/api/'))
const blocks = written.flatMap((page) =>
  blocksIn(basename(page, '.md'), readFileSync(page, 'utf8')),
)
const examples = blocks.filter(({ imported }) => !imported)

/** A block marked `ts fragment FILE` quotes a file that other tests run. `// ...` leaves a part out. */
const fragments = written.flatMap((page) =>
  [...readFileSync(page, 'utf8').matchAll(/^```ts fragment ?(.*?)\n(.*?)^```$/gms)].map(
    ([, source, code]) => ({ page, source, code }),
  ),
)

/** The `@example` blocks of doc comments are compiled, and not run. */
const commentExamples = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .flatMap((name) => {
    const comments = readFileSync(join('src', name), 'utf8').replace(/^ +\* ?/gm, '')
    return blocksIn(name.slice(0, -3).replaceAll('/', '-'), comments)
  })

beforeAll(() => {
  for (const { file, code } of [...blocks, ...commentExamples]) {
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, code)
  }
})
afterAll(() => rmSync(folder, { recursive: true }))

describe('the examples in the manual', () => {
  it('compile, as do the example projects', () => {
    // The example applications have packages of their own, and test:apps compiles them.
    const sources = ['examples', 'templates', 'corpus'].flatMap((root) =>
      readdirSync(root, { recursive: true })
        .filter((name) => name.endsWith('.ts') && !name.startsWith('apps/'))
        .map((name) => join(root, name)),
    )
    expect(examples.length).toBeGreaterThan(5)
    expect(commentExamples.length).toBeGreaterThan(20)
    expect(
      typeErrors([...[...blocks, ...commentExamples].map(({ file }) => file), ...sources]),
    ).toEqual([])
  })

  const isScenario = ({ code }) => code.includes('export default defineScenario')

  it.each(examples.filter(isScenario))('$file passes', async ({ file }) => {
    const args = [CLI, 'run', file, '--json', '--out', scratchFolder()]
    const { stdout } = await run(process.execPath, args)
    expect(JSON.parse(stdout).verdict).toBe('pass')
  })

  it.each(examples.filter((example) => !isScenario(example)))('$file runs', async ({ file }) => {
    await expect(
      run(process.execPath, ['node_modules/jiti/lib/jiti-cli.mjs', file]),
    ).resolves.toBeDefined()
  })
})

describe('the fragments in the manual', () => {
  const bare = (code) => code.replace(/(^|\s)\/\/ .*|\/\*\*.*\*\/|[\s,]/gm, '')

  it.each(fragments)('$page quotes $source', ({ source, code }) => {
    let rest = bare(readFileSync(source, 'utf8'))
    for (const piece of code.split(/^ *\/\/ \.\.\.$/m).map(bare)) {
      expect(rest).toContain(piece)
      rest = rest.slice(rest.indexOf(piece) + piece.length)
    }
  })
})

it('has no dead link', () => {
  expect(deadLinks('.')).toEqual([])
})
