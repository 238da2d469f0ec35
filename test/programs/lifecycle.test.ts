import { spawn, spawnSync } from 'node:child_process'
import { chmodSync, copyFileSync, mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { openTrace, runScenario } from 'turncoat'
import { describe, expect, it, vi } from 'vitest'
import { prepare } from '../../src/api.js'
import { writeApp } from '../../src/runtime/containers/app.js'
import { BUNDLE_FLAG, BUNDLED_SCENARIO } from '../../src/scenario/load/load.js'
import { runCli, startCli } from '../support/cli.js'
import { eventsOf, traced } from '../support/events.js'
import { scratchFolder } from '../support/scratch.js'
import single, { ODD_WORDS, silentTwins } from './fixtures/single.js'
import talkers from './fixtures/talkers.js'
import { processesWith, start } from './support.js'

const TALKERS = 'test/programs/fixtures/talkers.ts'
const run = (program) => traced(single, { params: { program } })
const observations = ({ pick }, label) => pick('observe', label).map(({ data }) => data)

describe('a program', () => {
  it('gets its arguments and environment as they were given', async () => {
    const [line] = observations(await run('words'), 'line')
    expect(JSON.parse(line)).toEqual([ODD_WORDS, ODD_WORDS.join()])
  })

  it('has its lines in the trace, without colours', async () => {
    const { pick } = await run('colours')
    expect(pick('log')).toMatchObject([{ node: 'p-0', label: 'stderr', data: 'up' }])
  })

  it("gives a twin a copy of its original's folder", async () => {
    const { pick } = await traced(silentTwins)
    expect(Object.fromEntries(pick('observe').map(({ node, data }) => [node, data]))).toEqual({
      'p-0': 'key of p-0',
      'p-0-twin': 'key of p-0',
      'p-1': 'key of p-1',
    })
  })

  it('may exit if the scenario allows it, and its unfinished last line counts', async () => {
    const result = await run('may exit')
    expect(result.verdict).toBe('pass')
    expect([observations(result, 'line'), observations(result, 'exit')]).toEqual([['last'], [4]])
  })

  it.each([
    ['kills itself', 'fail', /p-0 was killed by SIGSEGV/, /bye/],
    ['dies early', 'error', /p-0 exited with code 2 before it was ready/, /bad flag/],
    ['missing', 'error', /p-0 exited with code 127/, /no-such-binary: No such file/],
    ['never ready', 'error', /300ms for p-0 to be ready: it did not print \/listening/, /up/],
    ['onLine throws', 'error', /"onLine" of p-0 failed: .*JSON/, /up/],
    ['onLine is async', 'error', /"onLine" of p-0 failed: it returned a promise/, /up/],
    ['prepare throws', 'error', /"prepare" of the group "p" threw: no keys/, /^$/],
    ['command is text', 'error', /"command" of p-0.*a list.*no shell/, /^$/],
    ['port is a number', 'error', /"command" of p-0.*a string/, /^$/],
  ])('is named when it is "%s"', async (program, verdict, reason, lines) => {
    const result = await run(program)
    expect(result).toMatchObject({ verdict, reason: expect.stringMatching(reason) })
    expect((result.diagnostics ?? []).join('\n')).toMatch(lines)
  })

  it('fails the run if it exits later, but not if a call has a slip', async () => {
    const { net } = await start(talkers)
    await expect(net.call('t-0', 'slip')).rejects.toThrow(/"slip" of t-0 threw/)
    await expect(net.call('t-0', 'ordre')).rejects.toThrow(/did you mean "order"/)
    await net.call('t-0', 'order', 'exit', 3).catch(() => {})
    await expect(net.runFor('1m')).rejects.toThrow(/t-0 exited with code 3/)
    const { verdict, diagnostics } = await net.stop()
    expect([verdict, diagnostics.at(-1)]).toEqual(['fail', 't-0: out of cheese'])
  })

  it.each([
    ['misspelt', 'process', /"online".*did you mean "onLine"/],
    ['words', 'sim', /p-0 is .*cannot run in simulation; use the runtime process/],
    ['words', 'local', /p-0 is a program.*use the runtime process or compose/],
    ['words', 'swarm', /p-0 is a program.*use the runtime process or compose/],
  ])('that is "%s" is refused on %s', async (program, runtime, why) => {
    await expect(runScenario(single, { runtime, params: { program } })).rejects.toThrow(why)
  })
})

describe('no process or folder is left', () => {
  const expectNothingIn = (folder) =>
    vi.waitFor(
      () => {
        const left = readdirSync(folder).filter((name) => name.startsWith('turncoat-data'))
        expect([...processesWith(folder), ...left]).toEqual([])
      },
      { timeout: 60_000, interval: 200 },
    )

  it.each(['SIGINT', 'SIGKILL'])('after %s, not even a paused one or a daemon', async (signal) => {
    const TMPDIR = scratchFolder()
    const cli = startCli(['run', TALKERS, '--set', 'endless=true', '--out', TMPDIR], { TMPDIR })
    await vi.waitFor(() => expect(cli.stdout).toContain('endless'), { timeout: 120_000 })
    expect(processesWith(TMPDIR)).toContain('sleep 600')
    cli.child.kill(signal)
    await expectNothingIn(TMPDIR)
  })

  it('after a pass by a user who is not root', async () => {
    // That user may be unable to read this checkout, or this Node.
    const folder = scratchFolder()
    const [node, TMPDIR] = [join(folder, 'node'), join(folder, 'tmp')]
    await writeApp(folder, (await prepare(TALKERS, {})).plan)
    copyFileSync(process.execPath, node)
    copyFileSync('test/programs/fixtures/talker.mjs', join(folder, 'talker.mjs'))
    mkdirSync(TMPDIR)
    for (const each of [folder, TMPDIR]) chmodSync(each, 0o777)

    const uid = process.getuid() || 65_534
    const args = ['run', BUNDLED_SCENARIO, '--set', 'fault=cut', '--json', '--out', 'out']
    const child = spawn(node, [BUNDLE_FLAG, 'dist/bundle/main.js', ...args], {
      cwd: folder,
      env: { PATH: '/usr/bin:/bin', TMPDIR },
      stdio: ['ignore', 'pipe', 'inherit'],
      ...(uid !== process.getuid() && { uid, gid: uid }),
    })
    const result = await json(child.stdout)
    expect(result).toMatchObject({ verdict: 'pass' })
    expect(result.faults[0].hits).toBeGreaterThan(0)
    const events = await eventsOf(await openTrace(result.trace))
    expect(events.findLast(({ kind }) => kind === 'return').data.result).toMatchObject({ uid })
    await expectNothingIn(TMPDIR)
  })
})

it('doctor says what works, and what the rest need', () => {
  const env = { DOCKER_HOST: `unix://${scratchFolder()}/none.sock` }
  const { stdout, status } = runCli(['doctor'], { env })
  expect(stdout).toMatch(/no {3}compose: .*needs a Docker engine/)
  expect(stdout).toMatch(/yes {2}programs on process\n(.*\n)* {2}yes {2}partition/)
  expect(status).toBe(0)
})

it('init --program writes a project whose test passes at once', () => {
  const cwd = scratchFolder()
  expect(runCli(['init', '--program'], { cwd }).stdout).toContain('wrote peer.mjs')
  const args = ['--test', '--test-reporter=tap']
  const { stdout } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' })
  expect(stdout).toMatch(/# pass 1\n# fail 0/)
})
