import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { CLI } from '../support/cli.js'
import { scratchFolder } from '../support/scratch.js'
import { typeErrors } from '../support/type-errors.js'

const run = promisify(execFile)
const pages = [
  'README.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

// Inside the package, so that `turncoat` resolves to the build.
const folder = '.turncoat/doc-examples'

/** A block marked `ts` is a whole module. One marked `ts fragment` is not run. */
const blocksIn = (name, text) =>
  [...text.matchAll(/^```ts\n(.*?)^```$/gms)].map(([, code], index) => ({
    code,
    file: join(folder, `${name}-${index + 1}.ts`),
  }))

const examples = pages
  .filter((page) => !page.startsWith('docs/reference/api/'))
  .flatMap((page) => blocksIn(basename(page, '.md'), readFileSync(page, 'utf8')))

/** The `@example` blocks of doc comments are compiled, and not run. */
const commentExamples = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .flatMap((name) => {
    const comments = readFileSync(join('src', name), 'utf8').replace(/^ +\* ?/gm, '')
    return blocksIn(name.slice(0, -3).replaceAll('/', '-'), comments)
  })

beforeAll(() => {
  mkdirSync(folder, { recursive: true })
  for (const { file, code } of [...examples, ...commentExamples]) writeFileSync(file, code)
})
afterAll(() => rmSync(folder, { recursive: true }))

describe('the examples in the manual', () => {
  it('compile, as do the example projects', () => {
    const sources = ['examples', 'templates'].flatMap((root) =>
      readdirSync(root, { recursive: true })
        .filter((name) => name.endsWith('.ts'))
        .map((name) => join(root, name)),
    )
    expect(examples.length).toBeGreaterThan(5)
    expect(commentExamples.length).toBeGreaterThan(20)
    expect(
      typeErrors([...[...examples, ...commentExamples].map(({ file }) => file), ...sources]),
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

describe('the links in the manual', () => {
  const anchorsOf = (page) =>
    [...readFileSync(page, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )

  it.each(pages)('of %s lead somewhere', (page) => {
    const prose = readFileSync(page, 'utf8').replace(/```.*?```/gs, '')
    const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
      ([, path, anchor]) => {
        const target = path === '' ? page : join(dirname(page), path)
        return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor))
      },
    )
    expect(broken.map(([link]) => link)).toEqual([])
  })
})
