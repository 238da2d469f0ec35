import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { afterEach, beforeEach, expect, vi } from 'vitest'
import { CLI } from '../support/cli.js'

export const docker = async (...args) => (await promisify(execFile)('docker', args)).stdout.trim()

/** The engines' hosts: the one that the client talks to, and any others in its Swarm. */
export const engines = [
  [],
  ...(process.env.TURNCOAT_SWARM_HOSTS?.split(',') ?? []).map((host) => ['--host', host]),
]

/** Starts a program in a process group of its own. `ended` resolves with its code and output. */
export function start([program, ...args], cwd) {
  const child = spawn(program, args, { cwd, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
  const output = { stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr'])
    child[stream].on('data', (text) => (output[stream] += text))
  return { child, ended: once(child, 'close').then(([code]) => ({ code, ...output })) }
}

export const turncoat = (...args) => start([process.execPath, CLI, ...args])

export const until = (check) => vi.waitFor(check, { timeout: 240_000, interval: 500 })

export const containerOf = (service) =>
  until(async () => {
    const label = `label=com.docker.compose.service=${service}`
    const id = await docker('ps', '--quiet', '--filter', label)
    expect(id).not.toBe('')
    return id
  })

export async function whenRunning() {
  const runner = await containerOf('runner')
  await until(async () =>
    expect((await start(['docker', 'logs', runner]).ended).stderr).toContain('running'),
  )
}

async function inventory() {
  const kinds = [
    ['ps', '--all'],
    ['network', 'ls'],
    ['volume', 'ls'],
    ['image', 'ls', '--all'],
  ]
  const lists = engines.flatMap((host) => kinds.map((kind) => docker(...host, ...kind, '--quiet')))
  const processes = (await promisify(execFile)('ps', ['-eo', 'args'])).stdout.split('\n')
  return {
    objects: (await Promise.all(lists)).map((ids) => ids.split('\n').sort()),
    processes: processes.filter((line) => line.includes('/opt/turncoat/')),
  }
}

/** Fails each test that leaves a container, network, volume, image or process behind. */
export function expectNothingLeft() {
  let before
  beforeEach(async () => void (before = await inventory()))
  afterEach(() =>
    vi.waitFor(async () => expect(await inventory()).toEqual(before), {
      timeout: 30_000,
      interval: 500,
    }),
  )
}
