import { spawnSync } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, it } from 'vitest'
import { createProgram } from '../../../src/cli/program.js'
import { runCli, startCli, turncoat } from '../../support/cli.js'
import { scratchFolder, useScratch } from '../../support/scratch.js'

const { folder: scratch, write: file } = useScratch()

const scenarioOf = (engine, from = 'turncoat') => `
  import { defineMessages, defineProtocol, defineScenario, runScenario } from '${from}'
  const roles = { peer() { ${engine} } }
  export const scenario = defineScenario({
    name: 'small', runtime: 'sim', until: 1, nodes: { peer: { count: 1 } },
    protocol: defineProtocol({ name: 'p', messages: defineMessages({}), channels: {}, roles }),
  })\n`

describe('a run that did not pass never exits with 0', () => {
  it.each(['process.exitCode = 0', 'process.exit(0)'])('under an exit listener: %s', (body) => {
    const engine = `process.on('exit', () => { ${body} }); throw new Error('slip')`
    expect(turncoat('run', file('exits.mjs', scenarioOf(engine))).status).toBe(1)
  })

  it('when its reader leaves before the verdict', async () => {
    const engine = `setInterval(() => console.log('chatter'), 1)`
    const source = scenarioOf(engine).replace('until: 1,', `until: '1000h',`)
    const { child, exited } = startCli([
      'run',
      file('chatty.mjs', source),
      '--out',
      scratchFolder(),
    ])
    child.stdout.once('data', () => child.stdout.destroy())
    expect(await exited).toBe(2)
  })
})

it('does not load a program again to find the scenario that it exports and runs', () => {
  const source = scenarioOf('', pathToFileURL('dist/index.js'))
  const program = file('program.mjs', `${source}console.log((await runScenario(scenario)).verdict)`)
  expect(spawnSync(process.execPath, [program], { encoding: 'utf8' }).stdout).toBe('pass\n')
})

describe('a mistake', () => {
  it.each([
    [['run', 'wintermut'], /did you mean "wintermute"/],
    [['explore', 'examples/experiment.yaml', '--strategy', 'seeds'], /a search takes a scenario/],
    [['run', 'pbft', '--seed', '1', '--seed', '2'], /'--seed <n>' is given twice/],
    [['run', 'missing.ts'], /there is no file .*missing.ts/],
    [
      ['run', file('throws.ts', 'throw new Error("oops\\nmore")')],
      /throws.ts failed to load: oops \(at .*throws.ts:1\)/,
    ],
    [['run', file('syntax.ts', 'export default {{')], /syntax.ts failed to load.*syntax.ts:1:/],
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

  it("leaves no earlier run's pass in the JUnit file of one that is refused", () => {
    const junit = file('stale.xml', '<testsuites tests="1" failures="0" errors="0"/>')
    expect(turncoat('run', 'no-such-scenario', '--junit', junit).status).toBe(2)
    expect(readFileSync(junit, 'utf8')).toContain('tests="1" failures="0" errors="1"')
  })

  it("shows the user's frames of an engine's error, and keeps its text as text in JSON", () => {
    const scenario = file('throwing.js', scenarioOf("throw new Error('\\x9b2J')"))
    const frames = turncoat('run', scenario).stdout.match(/ at .*:\d+:\d+/g)
    expect(frames).toEqual([expect.stringContaining('throwing.js')])
    const { stdout } = turncoat('run', scenario, '--json')
    expect(stdout).not.toContain('\x9b')
    expect(JSON.parse(stdout).reason).toContain('\x9b2J')
  })

  it("keeps a saved plan's seed in a sweep", () => {
    const plan = 'examples/liferaft/two-leaders.plan.json'
    const { runs } = JSON.parse(turncoat('run', plan, '--set', 'nodes=3,4', '--json').stdout)
    const { seed } = JSON.parse(readFileSync(plan, 'utf8'))
    expect(runs.map((run) => run.seed)).toEqual([seed, seed])
  })

  it('clears old temporary folders, but for the latest ten and any in use', () => {
    const parent = scratchFolder()
    const aged = (name, hours) => {
      const seconds = Date.now() / 1000 - hours * 3600
      mkdirSync(join(parent, name))
      writeFileSync(join(parent, name, 'result.json'), '')
      utimesSync(join(parent, name), seconds, seconds)
      return name
    }
    const ended = 2 ** 30
    const kept = [
      ...Array.from({ length: 10 }, (_, n) => aged(`turncoat-out-${ended}-aaaaa${n}`, 2)),
      aged(`turncoat-out-${process.pid}-inuse0`, 3),
      aged('turncoat-mine', 3),
    ]
    aged(`turncoat-out-${ended}-oldest`, 3)
    runCli(['run', 'missing.ts'], { env: { TMPDIR: parent } })
    expect(readdirSync(parent).sort()).toEqual(kept.sort())
  })
})

it('gives every command an example in its help', () => {
  for (const command of createProgram().commands.flatMap((each) => [each, ...each.commands])) {
    let help = ''
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp()
    expect(help).toMatch(new RegExp(`Examples?:\\n[^]*turncoat (node )?${command.name()}`))
  }
})
