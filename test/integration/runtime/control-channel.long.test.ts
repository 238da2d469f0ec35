import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { prepare } from '../../../src/api.js'
import { SupervisedSpawner } from '../../../src/runtime/containers/supervised-spawner.js'
import { ControlServer } from '../../../src/runtime/control/server.js'
import { NodeEnd } from '../../../src/runtime/control/node-end.js'
import { ProcessRuntime } from '../../../src/runtime/process/process-runtime.js'
import { nodeConfig } from '../../../src/runtime/real/node-config.js'
import { createSecrets, controlToken } from '../../../src/runtime/real/roster.js'
import { startCli } from '../../support/cli.js'
import { stateOf, takePort } from '../../support/processes.js'
import { scratchFolder } from '../../support/scratch.js'
import { eventually } from '../../support/waiting.js'

async function serve(options = {}) {
  const server = new ControlServer({ linkSecret: 'secret', ...options })
  await server.listen()
  onTestFinished(() => server.close())
  return server
}

function dial(address, { token = controlToken('secret', 'a-0'), ...options } = {}) {
  const obey = (command) => command
  const link = new NodeEnd({
    kind: 'link',
    name: 'a-0',
    runner: { address, token },
    obey,
    ...options,
  })
  onTestFinished(() => link.close('the test is over'))
  return link
}

describe('the control channel', () => {
  it('brings events in order, and before the answer that follows them', async () => {
    const server = await serve()
    const node = dial(server.address, {
      obey(count) {
        for (let value = 0; value < count; value++) node.emit(1, { kind: 'observe', value })
        if (count === 0) throw new Error('nothing to do')
        return 10n
      },
    })
    const link = await server.accept('link', 'a-0')
    const values = []
    link.listener = { event: ({ value }) => values.push(value) }
    expect(await link.request(30_000)).toBe(10n)
    expect(values).toEqual([...Array(30_000).keys()])
    await expect(link.request(0)).rejects.toThrow('nothing to do')
  })

  it("refuses a wrong token, and another node's", async () => {
    const { address } = await serve()
    for (const token of ['wrong', controlToken('secret', 'a-1'), controlToken('other', 'a-0')]) {
      expect(await dial(address, { token }).closed).toMatch(/token is not this node's/)
    }
  })

  it('names a port that is in use', async () => {
    const port = await takePort()
    await expect(serve({ listen: { host: '127.0.0.1', port } })).rejects.toThrow(
      `the runner cannot listen on 127.0.0.1:${port}: the port is in use`,
    )
  })

  it('is given up by a node whose runner is silent, or gone', async () => {
    expect(await dial(`127.0.0.1:${await takePort()}`, { silenceMs: 240 }).closed).toMatch(
      /no answer/,
    )
    const server = await serve()
    const node = dial(server.address)
    await server.accept('link', 'a-0')
    await server.close()
    expect(await node.closed).not.toMatch(/no answer/)
  })
})

describe('turncoat node as a supervisor', () => {
  async function launch(options = {}) {
    const { plan } = await prepare('test/fixtures/pulse.ts', { params: { count: 1 } })
    const dataDir = scratchFolder()
    const secrets = createSecrets(plan)
    const run = { events: [], failures: [] }
    const runner = {
      signal: new AbortController().signal,
      record: (_, event) => run.events.push(event),
      fail: (error) => run.failures.push(error.message),
      progress() {},
    }
    const [instance] = plan.instances
    const runtime = new ProcessRuntime(plan, runner, {
      secrets,
      startsAtOnce: 1,
      createSpawner: (server) => new SupervisedSpawner(server, runner),
      onListening(runnerAddress) {
        const config = nodeConfig(plan, secrets, instance, { dataDir, runnerAddress })
        const env = { TURNCOAT_NODE_CONFIG: JSON.stringify(config) }
        run.cli = startCli(['node', '--health-file', join(dataDir, 'up')], env)
      },
      ...options,
    })
    onTestFinished(() => runtime.stop())
    await runtime.open()
    const node = await runtime.start(instance, 0)
    await runtime.connect()
    expect(existsSync(join(dataDir, 'up'))).toBe(true)
    return { ...run, runtime, node, restart: () => runtime.start(instance, 1) }
  }

  it("pauses, kills and restarts its node on the runner's word, and then exits with 0", async () => {
    const { runtime, node, restart, cli, events, failures } = await launch()
    const observed = (label) => events.filter((event) => event.label === label)
    const first = node.pid
    await node.command({ type: 'start' })
    await eventually(() => expect(observed('synced')).not.toEqual([]))
    await node.pause()
    await eventually(() => expect(stateOf(first)).toBe('T'))
    await node.resume()
    await node.kill()
    expect(stateOf(first)).toBeUndefined()
    const second = await restart()
    await second.command({ type: 'start' })
    await eventually(() => expect(observed('boot')).toHaveLength(2))
    expect(observed('boot')[1].data.logged).toBeGreaterThan(0)

    expect(failures).toEqual([])
    await runtime.stop()
    expect(await cli.exited).toBe(0)
    expect(cli.stderr).toContain('"listening"')
    expect(stateOf(second.pid)).toBeUndefined()
  })

  it('takes its node with it when it is killed, and the runner says so', async () => {
    const { node, cli, failures } = await launch()
    await node.pause()
    cli.child.kill('SIGKILL')
    await eventually(() => expect(failures[0]).toMatch(/^peer-0 lost its supervisor/))
    await eventually(() => expect(stateOf(node.pid)).toBeUndefined())
  })

  it('has a node that is frozen unasked given up, with its open commands', async () => {
    const { node, failures } = await launch({ silenceMs: 12_000 })
    process.kill(node.pid, 'SIGSTOP')
    await eventually(() => expect(stateOf(node.pid)).toBe('T'))
    await expect(node.command({ type: 'status' })).rejects.toThrow(/lost peer-0: no answer in 12s/)
    expect(failures).toHaveLength(1)
  })
})
