import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { assertScenario } from 'turncoat'
import { beforeAll, describe, expect, it } from 'vitest'
import { parse, stringify } from 'yaml'
import { NODE_BUNDLE } from '../../src/runtime/containers/bundling.js'
import { scratchFolder } from '../support/scratch.js'
import { containerOf, docker, expectNothingLeft, start } from './support.js'
import { turncoat, until, whenRunning } from './support.js'

const CONTAINED = 'test/fixtures/contained.ts'
expectNothingLeft()

describe('--runtime compose', () => {
  it('gives wintermute its verdict, and collects the trace, logs and report', async () => {
    const out = scratchFolder()
    const { code, stdout } = await turncoat(
      'run',
      'wintermute',
      '--runtime',
      'compose',
      '--json',
      '--out',
      out,
    ).ended
    const result = JSON.parse(stdout)
    expect(result).toMatchObject({
      verdict: 'pass',
      runtime: 'compose',
      trace: join(out, 'trace.pb.gz'),
    })
    expect(result.checks[0]).toMatchObject({ name: 'no-false-seal', held: false })
    expect(code).toBe(0)
    for (const file of ['trace.pb.gz', 'report.html', 'logs/sealer-0.log'])
      expect(existsSync(join(out, file))).toBe(true)
  })

  it('gives wintermute-defended its verdict', async () => {
    const { checks, faults } = await assertScenario('wintermute-defended', { runtime: 'compose' })
    expect(checks[0]).toMatchObject({ name: 'no-false-seal', held: true })
    expect(faults[0].hits).toBeGreaterThan(0)
  })

  it('runs partition-heal and crash-restart at the same time', async () => {
    const runs = ['partition-heal', 'crash-restart'].map((name) =>
      assertScenario(name, { runtime: 'compose' }),
    )
    await Promise.allSettled(runs)
    for (const { faults } of await Promise.all(runs)) expect(faults[0].hits).toBeGreaterThan(0)
  })

  const endless = () =>
    turncoat(
      'run',
      CONTAINED,
      '--set',
      'endless=on',
      '--runtime',
      'compose',
      '--json',
      '--out',
      scratchFolder(),
    )

  it('ends with an error that names a node whose container dies', async () => {
    const { ended } = endless()
    await whenRunning()
    await docker('kill', await containerOf('peer-1'))
    const { code, stdout } = await ended
    expect(JSON.parse(stdout)).toMatchObject({
      verdict: 'error',
      reason: expect.stringContaining('peer-1'),
    })
    expect(code).toBe(2)
  })

  it('cleans up on Ctrl-C', async () => {
    const { child, ended } = endless()
    await whenRunning()
    process.kill(-child.pid, 'SIGINT')
    const { code, stdout } = await ended
    expect([code, JSON.parse(stdout).reason]).toEqual([2, 'the run was interrupted'])
  })

  it('cleans up after its command is killed outright', async () => {
    const { child, ended } = endless()
    await whenRunning()
    process.kill(-child.pid, 'SIGKILL')
    await ended
    await until(async () =>
      expect(await docker('image', 'ls', '--quiet', 'turncoat-*:node')).toBe(''),
    )
  })

  it("runs an external member from the user's own image", async () => {
    const folder = scratchFolder()
    const { build } = await import('esbuild')
    await build({
      ...NODE_BUNDLE,
      entryPoints: ['test/fixtures/external-member.js'],
      outfile: join(folder, 'guest.mjs'),
      logLevel: 'error',
    })
    writeFileSync(
      join(folder, 'Dockerfile'),
      `FROM ${process.env.TURNCOAT_BASE_IMAGE ?? 'node:24-slim'}\nCOPY guest.mjs /\n`,
    )
    const image = await docker('build', '--quiet', '--tag', 'turncoat-test-guest', folder)
    try {
      const heard = []
      const onEvent = ({ node, label, data }) =>
        node === 'guest-0' && label === 'pulse' && heard.push(data.from)
      await assertScenario(CONTAINED, {
        runtime: 'compose',
        params: { image: 'turncoat-test-guest' },
        onEvent,
      })
      expect(heard).toContain('peer-0')
    } finally {
      await docker('image', 'rm', image)
    }
  })
})

describe.each(['docker compose', 'docker-compose'])('a testnet folder under %s', (command) => {
  beforeAll(async () => {
    const { code } = await start([...command.split(' '), 'version']).ended.catch((error) => error)
    if (code !== 0) throw new Error(`these tests need "${command}", and there is none`)
  })

  /** Calls `work` with a way to run Compose in the folder, and then removes all that Compose made. */
  async function inFolder(folder, work) {
    const compose = (...args) =>
      start([...command.split(' '), '--project-name', 'turncoat-test', ...args], folder).ended
    try {
      await work(compose)
    } finally {
      await compose(
        '--profile',
        'prometheus',
        'down',
        '--volumes',
        '--rmi',
        'all',
        '--timeout',
        '1',
      )
    }
  }
  const generate = async (...args) => {
    const folder = scratchFolder()
    // The strictest umask, which must not keep a container from reading its files.
    const umask = process.umask(0o077)
    const { ended } = turncoat('compose', ...args, '--out', folder)
    process.umask(umask)
    expect((await ended).code).toBe(0)
    return folder
  }

  it('runs by "up" alone, outside the checkout, and its runner exits with the verdict', async () => {
    await inFolder(await generate('test/fixtures/relay.ts', '--set', 'lie=on'), async (compose) => {
      expect((await compose('up')).stdout).toMatch(/FAIL relay \(compose/)
      expect((await compose('up', '--exit-code-from', 'runner')).code).toBe(1)
    })
  })

  it('stays up, healthy and not as root, with metrics at each target, until it is stopped', async () => {
    const folder = await generate(CONTAINED, '--stay-up')
    // The tests pull nothing, so a stand-in reads Prometheus's file, as that image's user does.
    const file = parse(readFileSync(join(folder, 'compose.yaml'), 'utf8'))
    Object.assign(file.services.prometheus, {
      image: file.services.runner.image,
      pull_policy: 'never',
      depends_on: ['runner'],
      user: '65534',
      entrypoint: ['tail', '-f', '/etc/prometheus/prometheus.yml'],
      stop_signal: 'SIGKILL',
      ports: undefined,
    })
    writeFileSync(join(folder, 'compose.yaml'), stringify(file, { version: '1.1' }))
    await inFolder(folder, async (compose) => {
      expect((await compose('--profile', 'prometheus', 'up', '--detach')).code).toBe(0)
      await whenRunning()
      const [runner, node] = [await containerOf('runner'), await containerOf('peer-1')]
      await until(async () =>
        expect(await docker('inspect', '--format', '{{.State.Health.Status}}', node)).toBe(
          'healthy',
        ),
      )
      expect(await docker('exec', node, 'id', '-u')).toBe('1000')

      const { targets } = parse(readFileSync(join(folder, 'prometheus.yml'), 'utf8'))
        .scrape_configs[0].static_configs[0]
      expect(targets).toHaveLength(3)
      const scrape =
        'fetch(`http://${process.argv[1]}/metrics`).then((r) => r.text()).then(console.log)'
      for (const target of targets)
        expect(await docker('exec', runner, 'node', '-e', scrape, target)).toMatch(
          /^# TYPE turncoat_/m,
        )

      expect(await docker('logs', await containerOf('prometheus'))).toContain('scrape_configs')

      await compose('--profile', 'prometheus', 'stop')
      expect(await docker('ps', '--quiet')).toBe('')
      expect(await docker('inspect', '--format', '{{.State.ExitCode}}', runner)).toBe('0')
    })
  })

  it('comes ready in docker/, and makes its keys as it starts', async () => {
    const folder = scratchFolder()
    for (const part of ['docker', 'dist', 'package.json', '.dockerignore'])
      cpSync(part, join(folder, part), { recursive: true })
    await inFolder(join(folder, 'docker'), async (compose) => {
      const { code, stdout } = await compose('up', '--exit-code-from', 'runner')
      expect([code, stdout]).toEqual([0, expect.stringMatching(/PASS wintermute \(compose/)])
    })
  })
})
