import { spawnSync } from 'node:child_process'
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, it } from 'vitest'
import { createProgram } from '../../src/cli/program.js'

const scratch = mkdtempSync(join(tmpdir(), 'turncoat cli '))
afterAll(() => rmSync(scratch, { recursive: true }))

const turncoat = (...args) =>
  spawnSync(process.execPath, ['dist/cli/main.js', ...args], {
    encoding: 'utf8',
    env: { ...process.env, TMPDIR: scratch },
  })
const file = (name, text) => {
  writeFileSync(join(scratch, name), text)
  return join(scratch, name)
}

describe('a mistake', () => {
  it.each([
    [['run', 'wintermut'], /did you mean "wintermute"/],
    [['explore', 'examples/experiment.yaml', '--strategy', 'seeds'], /a search takes a scenario/],
    [['run', 'missing.ts'], /there is no file .*missing.ts/],
    [
      ['run', file('throws.ts', 'throw new Error("oops\\nmore")')],
      /throws.ts failed to load: oops/,
    ],
    [['run', file('syntax.ts', 'export default {{')], /syntax.ts failed to load/],
    [['run', file('none.mjs', 'export default 1')], /exports no scenario/],
    [['run', 'wintermute', '--runtime', 'proces'], /Did you mean "process"/],
    [['run', 'wintermute', '--seed', '1.5'], /whole number/],
    [['run', 'wintermute', '--set', 'blocks'], /key=value/],
    [
      ['run', 'wintermute', '--runtime', 'sim', '--out', join(file('plain', ''), 'x')],
      /output folder/,
    ],
  ])('in %j is one line and exit code 2', (args, message) => {
    const { status, stdout, stderr } = turncoat(...args)
    expect({ status, stdout }).toEqual({ status: 2, stdout: '' })
    expect(stderr).toMatch(message)
    expect(stderr.trimEnd().split('\n')).toHaveLength(1)
  })
})

describe('turncoat run', () => {
  it('prints one JSON value, and fills the output folder', () => {
    const out = join(scratch, 'out')
    const { status, stdout, stderr } = turncoat(
      'run',
      'wintermute',
      '--runtime',
      'SIM',
      '--json',
      '--out',
      out,
    )
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' })
    expect(JSON.parse(stdout)).toEqual(JSON.parse(readFileSync(join(out, 'result.json'), 'utf8')))
    expect(JSON.parse(stdout).checks[0]).toMatchObject({
      name: 'no-false-seal',
      held: false,
      expected: false,
    })
    expect(existsSync(JSON.parse(stdout).trace)).toBe(true)
  })

  it("keeps a peer's text as text, on the terminal and in JUnit, and exits with 1", () => {
    const scenario = file(
      'hostile.js',
      `import { defineMessages, defineProtocol, defineScenario, never } from 'turncoat'
      const roles = { peer: ({ observe }) => observe('said', '\\x1b[2J</failure>') }
      export const hostile = defineScenario({
        name: 'hostile', runtime: 'sim', until: 1, nodes: { peer: { count: 1 } },
        protocol: defineProtocol({ name: 'p', messages: defineMessages({}), channels: {}, roles }),
        checks: [never('quiet', ({ kind }) => kind === 'observe')],
      })`,
    )
    const junit = join(scratch, 'reports', 'junit.xml')
    const { status, stdout } = turncoat('run', scenario, '--junit', junit)
    expect(status).toBe(1)
    expect(stdout).toContain('\\u001b[2J')
    expect(stdout).toContain(`turncoat run '${scenario}#hostile' --runtime sim --seed 1`)
    const xml = readFileSync(junit, 'utf8')
    expect(stdout + xml).not.toContain('\x1b')
    expect(xml).toContain('tests="2" failures="2" errors="0"')
    expect(xml.match(/<\/failure>/g)).toHaveLength(2)
  })
})

it('gives every command an example in its help', () => {
  for (const command of createProgram().commands) {
    let help = ''
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
    expect(help).toMatch(new RegExp(`Examples?:\\n[^]*turncoat ${command.name()}`))
  }
})
