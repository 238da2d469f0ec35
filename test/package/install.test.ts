import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, describe, expect, it } from 'vitest'
import { typeErrors } from '../support/type-errors.js'

const scratch = mkdtempSync(join(tmpdir(), 'turncoat-install-'))
afterAll(() => rmSync(scratch, { recursive: true }))

// Without the settings of the `npm run` that started this test, as in a user's own shell.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
  ),
)
const run = async (cwd, command, ...args) =>
  (await promisify(execFile)(command, args, { cwd, env })).stdout

async function tarball() {
  await run('.', 'npm', 'pack', '--ignore-scripts', '--pack-destination', scratch)
  return join(scratch, `turncoat-${JSON.parse(await run('.', 'npm', 'pkg', 'get', 'version'))}.tgz`)
}

describe.each([
  ['a tarball', tarball],
  ['a git URL', () => `git+${pathToFileURL(process.cwd())}`],
])('installed from %s', (name, source) => {
  it('runs wintermute, and the project that init writes', async () => {
    const project = join(scratch, name)
    mkdirSync(project)
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }')
    await run(project, 'npm', 'install', '--prefer-offline', await source())
    const turncoat = (...args) => run(project, join(project, 'node_modules/.bin/turncoat'), ...args)

    const result = JSON.parse(await turncoat('run', 'wintermute', '--json', '--out', 'results'))
    expect(result).toMatchObject({ verdict: 'pass', runtime: 'process' })
    expect(existsSync(join(project, 'results/report.html'))).toBe(true)
    for (const file of ['proto/net/network.proto', 'docker/Dockerfile', 'dist/index.d.ts']) {
      expect(existsSync(join(project, 'node_modules/turncoat', file)), file).toBe(true)
    }

    await turncoat('init')
    expect(await run(project, process.execPath, '--test', '--test-reporter=tap')).toMatch(
      /# pass 1\n# fail 0/,
    )
    expect(typeErrors([join(project, 'scenario.ts')])).toEqual([])
    const own = await turncoat('run', 'scenario.ts', '--runtime', 'local', '--json', '--out', 'own')
    expect(JSON.parse(own).runtime).toBe('local')
  })
})
