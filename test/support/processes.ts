import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { onTestFinished, vi } from 'vitest'

export const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 25 })

/** A process's state, such as S or T, or undefined once it is dead. A zombie is dead. */
export function stateOf(pid) {
  const { stdout, error } = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], {
    encoding: 'utf8',
  })
  if (error) throw error
  return /^[^Z]/.exec(stdout.trim())?.[0]
}

/** Starts the built command. It is killed, if need be, when the test ends. */
export function startCli(args, env = {}) {
  const child = spawn(process.execPath, ['dist/cli/main.js', ...args], {
    env: { ...process.env, ...env },
  })
  const cli = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) }
  child.stdout.on('data', (text) => (cli.stdout += text))
  child.stderr.on('data', (text) => (cli.stderr += text))
  onTestFinished(() => void child.kill('SIGKILL'))
  return cli
}

/** Listens on a free loopback port until the test ends, and answers nothing. */
export async function takePort() {
  const server = createServer((socket) => socket.on('error', () => {}).resume())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return server.address().port
}
