import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/** A process's state, such as S or T, or undefined once it is dead. A zombie is dead. */
export function stateOf(pid) {
  const { stdout, error } = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], {
    encoding: 'utf8',
  })
  if (error) throw error
  return /^[^Z]/.exec(stdout.trim())?.[0]
}

/** Listens on a free loopback port until the test ends, and answers nothing. */
export async function takePort() {
  const server = createServer((socket) => socket.on('error', () => {}).resume())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return server.address().port
}
