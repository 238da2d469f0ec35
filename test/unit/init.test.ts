import { spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterEach, beforeEach, describe, expect, it } from 'vitest'

let cwd
beforeEach(() => (cwd = mkdtempSync(join(tmpdir(), 'turncoat init é '))))
afterEach(() => rmSync(cwd, { recursive: true }))

const node = (...args) => spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
const turncoat = (...args) => node(resolve('dist/cli/main.js'), ...args)

describe('turncoat init', () => {
  it('writes a project whose test passes at once, and keeps a package.json', () => {
    writeFileSync(join(cwd, 'package.json'), '{"name":"mine"}')
    expect(turncoat('init').stdout).toContain('kept  package.json')
    expect(readFileSync(join(cwd, 'package.json'), 'utf8')).toBe('{"name":"mine"}')
    expect(node('--test', '--test-reporter=tap').stdout).toMatch(/# pass 1\n# fail 0/)
  })

  it('writes nothing where one of its sources exists', () => {
    writeFileSync(join(cwd, 'protocol.ts'), 'mine')
    expect(turncoat('init')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/already has protocol.ts/),
    })
    expect(readdirSync(cwd)).toEqual(['protocol.ts'])
    expect(readFileSync(join(cwd, 'protocol.ts'), 'utf8')).toBe('mine')
  })
})
