import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { runCli } from '../../support/cli.js'
import { scratchFolder } from '../../support/scratch.js'

/** A project folder that holds one file. */
function projectWith(name, content) {
  const cwd = join(scratchFolder(), 'projet é')
  mkdirSync(cwd)
  writeFileSync(join(cwd, name), content)
  return cwd
}

describe('turncoat init', () => {
  it('writes a project whose test passes at once, and keeps a package.json', () => {
    const cwd = projectWith('package.json', '{"name":"mine"}')
    expect(runCli(['init'], { cwd }).stdout).toContain('kept  package.json')
    expect(readFileSync(join(cwd, 'package.json'), 'utf8')).toBe('{"name":"mine"}')
    const args = ['--test', '--test-reporter=tap']
    const { stdout } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
    expect(stdout).toMatch(/# pass 1\n# fail 0/)
  })

  it('writes nothing where one of its sources exists', () => {
    const cwd = projectWith('protocol.ts', 'mine')
    expect(runCli(['init'], { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/already has protocol.ts/),
    })
    expect(readdirSync(cwd)).toEqual(['protocol.ts'])
    expect(readFileSync(join(cwd, 'protocol.ts'), 'utf8')).toBe('mine')
  })
})
