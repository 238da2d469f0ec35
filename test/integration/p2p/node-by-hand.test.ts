import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { expect, it } from 'vitest'
import { prepare } from '../../../src/api.js'
import { readNodeConfig, writeNodeConfigs } from '../../../src/runtime/process/config-files.js'
import { runStandalone } from '../../../src/runtime/process/standalone.js'
import { startCli } from '../../support/cli.js'
import { takePort } from '../../support/processes.js'
import { scratchFolder } from '../../support/scratch.js'
import { eventually } from '../../support/waiting.js'

const PULSE = 'test/fixtures/pulse.ts'

/** The first of `count` free ports in a row, below the range that the system hands out by itself. */
async function freePorts(count, first = 20_000 + (process.pid % 2500) * 4) {
  const isFree = (each) =>
    new Promise((resolve) => {
      const server = createServer().on('error', () => resolve(false))
      server.listen(each, '127.0.0.1', () => server.close(() => resolve(true)))
    })
  for (let port = first; port < first + count; port++) {
    if (!(await isFree(port))) return freePorts(count, port + 1)
  }
  return first
}

it('runs nodes from the files that it writes, and a restarted one is heard again', async () => {
  const out = scratchFolder()
  const port = await freePorts(2)
  const configure = startCli(['node', 'configure', PULSE, '--out', out, '--port', `${port}`])
  expect(await configure.exited).toBe(0)
  const files = configure.stdout.trim().split('\n')
  expect(statSync(files[0]).mode & 0o077).toBe(0)
  const { keys } = readNodeConfig(files[1])
  expect(readFileSync(files[0], 'utf8')).not.toMatch(new RegExp(`${keys.signing}|${keys.network}`))

  const lines = ({ stdout }) =>
    stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
  const pulses = (cli) => lines(cli).flatMap(({ label, data }) => (label === 'pulse' ? data.n : []))
  const [listener, first] = files.map((file) => startCli(['node', file, '--wait', '2m']))
  await eventually(() => expect(Math.max(...pulses(listener))).toBeGreaterThan(3))
  first.child.kill('SIGKILL')
  await first.exited

  const second = startCli(['node', files[1], '--wait', '2m'])
  await eventually(() => expect(pulses(second)).not.toEqual([]))
  const { logged } = lines(second).find(({ label }) => label === 'boot').data
  expect(logged).toBeGreaterThan(3)
  // Its first message has a counter that the listener has seen before.
  await eventually(() => expect(pulses(listener)).toContain(logged + 1))
  expect(lines(second)[0].value).toBeGreaterThan(lines(first)[0].value)

  for (const { child } of [listener, second]) child.kill('SIGINT')
  expect(await Promise.all([listener.exited, second.exited])).toEqual([0, 0])
})

it('refuses what would be unsafe or cannot work', async () => {
  const { plan } = await prepare(PULSE, { params: { corrupt: true } })
  const out = scratchFolder()
  const port = await freePorts(3)
  const [file, other] = writeNodeConfigs(plan, out, port)
  expect(() => writeNodeConfigs(plan, out, port)).toThrow(/peer-0.json exists/)

  const config = { ...readNodeConfig(file), listen: '/ip4/127.0.0.1/tcp/0' }
  const start = (changes) =>
    runStandalone(
      { ...config, ...changes },
      { waitMs: 0, signal: new AbortController().signal, onEvent() {} },
    )
  await expect(start({ attacker: { listen: '0.0.0.0:0' } })).rejects.toThrow(/off loopback.*token/)
  await expect(start({ keys: readNodeConfig(other).keys })).rejects.toThrow(/keys are not those/)
  await expect(start({ name: 'peer-9' })).rejects.toThrow(/unknown node "peer-9"/)
  await expect(start({ roster: config.roster.slice(1) })).rejects.toThrow(/roster does not list/)

  writeFileSync(
    file,
    JSON.stringify({ ...config, listen: `/ip4/127.0.0.1/tcp/${await takePort()}` }),
  )
  const cli = startCli(['node', file])
  expect(await cli.exited).toBe(2)
  expect(cli.stderr).toMatch(/^error: peer-0 cannot listen on .*: the port is in use\n$/)
})
