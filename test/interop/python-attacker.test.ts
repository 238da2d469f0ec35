import { execFile } from 'node:child_process'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { openTrace } from 'turncoat'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createRig, note } from '../support/corrupt-rig.js'
import { until } from '../support/waiting.js'

const root = fileURLToPath(new URL('../..', import.meta.url))
const run = (file, args, env = {}) =>
  promisify(execFile)(file, args, { cwd: root, timeout: 500_000, env: { ...process.env, ...env } })

let folder
let python

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'turncoat-python-'))
  python = join(folder, 'venv/bin/python')
  await run('python3', ['-m', 'venv', join(folder, 'venv')])
  await run(python, ['-m', 'pip', 'install', '-qr', 'examples/python-attacker/requirements.txt'])
  const outputs = [`--python_out=${folder}`, `--grpc_python_out=${folder}`]
  const protos = ['proto/turncoat/attacker.proto', 'proto/net/network.proto']
  await run(python, ['-m', 'grpc_tools.protoc', '-Iproto', ...outputs, ...protos])
})

afterAll(() => rm(folder, { recursive: true, force: true }))

async function turncoat(...args) {
  const { stdout } = await run(process.execPath, ['dist/cli/main.js', ...args])
  return stdout
}

test("the Python example rewrites one egress and one ingress message of a node's", async () => {
  const scenario = 'examples/python-attacker/scenario.ts'
  const settings = ['--set', `python=${python}`, '--set', `stubs=${folder}`]
  const out = join(folder, 'out')
  const result = JSON.parse(await turncoat('run', scenario, ...settings, '--out', out, '--json'))
  expect(result).toMatchObject({
    runtime: 'process',
    verdict: 'pass',
    faults: [{ name: 'python', hits: 3 }],
  })
  const heard = []
  for await (const { kind, node, data } of (await openTrace(result.trace)).events()) {
    if (kind === 'observe') heard.push(`${node}: ${data}`)
  }
  expect(heard.sort()).toEqual([
    'peer-0: forged on the way in',
    expect.stringMatching(/^peer-0: hello from peer-[12]$/),
    'peer-1: forged on the way out',
    'peer-1: hello from peer-2',
    'peer-2: forged on the way out',
    'peer-2: hello from peer-1',
  ])
})

test("a Python client of Flow's service takes over a node that has no token", async () => {
  const { nodes, texts } = createRig({ corrupt: ['a'] })
  const { a, c } = nodes
  await a.net.serve()
  const args = ['test/interop/flow-client.py', a.net.serverAddress]
  const talk = async () => {
    await until(() => a.net.attackerRegistered)
    await a.main.publish(note('true out'))
    await c.main.unicast(note('true in'), 'a')
  }
  await Promise.all([run(python, args, { PYTHONPATH: folder }), talk()])
  expect([texts('c'), texts('a')]).toEqual([['fake out'], ['fake in']])
})
