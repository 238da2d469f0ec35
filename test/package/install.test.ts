import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { deadLinks } from '../support/manual.js'
import { typeErrors } from '../support/type-errors.js'

const { engines, version } = JSON.parse(readFileSync('package.json', 'utf8'))
const scratch = mkdtempSync(join(tmpdir(), 'turncoat-install-'))
afterAll(() => rmSync(scratch, { recursive: true }))

// Without the settings of the `npm run` that started this test, as in a user's own shell.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
  ),
)
const shell =
  (cwd, PATH = env.PATH) =>
  async (command, ...args) =>
    (await promisify(execFile)(command, args, { cwd, env: { ...env, PATH } })).stdout

/** A PATH that starts with that version of Node. */
async function pathWithNode(wanted) {
  const [name, prefix] = [
    `node-${process.platform}-${process.arch}`,
    join(scratch, `node ${wanted}`),
  ]
  await shell(scratch)(
    'npm',
    'install',
    '--prefer-offline',
    '--prefix',
    prefix,
    `${name}@${wanted}`,
  )
  return join(prefix, 'node_modules', name, 'bin') + delimiter + env.PATH
}

async function tarball() {
  await shell('.')('npm', 'pack', '--ignore-scripts', '--pack-destination', scratch)
  return join(scratch, `turncoat-${version}.tgz`)
}

describe.each([
  ['a tarball', engines.node.replace('>=', ''), tarball],
  ['a git URL', 'latest', () => `git+${pathToFileURL(process.cwd())}`],
])('installed from %s on Node %s', (name, node, source) => {
  const project = join(scratch, name, 'demo')
  const installed = join(project, 'node_modules/turncoat')
  let PATH

  beforeAll(async () => {
    PATH = await pathWithNode(node)
    mkdirSync(project, { recursive: true })
    const run = shell(project, PATH)
    await run('npm', 'init', '-y')
    // From git, npm builds the package first, and the tools for that have engines of their own.
    const strict = source === tarball ? ['--engine-strict'] : []
    await run('npm', 'install', '--save-dev', '--prefer-offline', ...strict, await source())
  })

  const turncoat = (cwd, ...args) => shell(cwd, PATH)('npx', '--no', 'turncoat', ...args)

  it('runs wintermute on processes', async () => {
    const result = JSON.parse(
      await turncoat(project, 'run', 'wintermute', '--json', '--out', 'out'),
    )
    expect(result).toMatchObject({ verdict: 'pass', runtime: 'process' })
    expect(existsSync(join(project, 'out/report.html'))).toBe(true)
  })

  it('carries its manual, and what that links to', () => {
    expect(deadLinks(installed)).toEqual([])
    for (const file of ['proto/net/network.proto', 'docker/Dockerfile', 'dist/index.d.ts']) {
      expect(existsSync(join(installed, file)), file).toBe(true)
    }
  })

  it.each([
    ['engine', [], 'local'],
    ['application', ['--app'], 'process'],
    ['program', ['--program'], 'process'],
  ])('takes the %s that init writes to its verdict', async (kind, flags, runtime) => {
    const folder = join(project, kind)
    await turncoat(project, 'init', ...flags, kind)
    const tap = await shell(folder, PATH)('node', '--test', '--test-reporter=tap')
    expect(tap).toMatch(/# pass 1\n# fail 0/)
    expect(typeErrors([join(folder, 'scenario.ts')])).toEqual([])
    if (kind === 'engine') {
      // The tutorial's fix. Under real time, a slow machine sets off the planted bug.
      const file = join(folder, 'protocol.ts')
      writeFileSync(file, readFileSync(file, 'utf8').replace(/.*\+\+ticks.*\n/, ''))
    }
    const result = await turncoat(folder, 'run', 'scenario.ts', '--runtime', runtime, '--json')
    expect(JSON.parse(result)).toMatchObject({ verdict: 'pass', runtime })
  })
})
