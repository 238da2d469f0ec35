import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { onTestFinished } from 'vitest'

function readStat(pid) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
    // The name before them may hold spaces and brackets.
    const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    return [[pid, parent, state]]
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return []
    throw error
  }
}

/** Every process but zombies. A small Linux may have no `ps`, and other systems have no /proc. */
function livingProcesses() {
  const rows =
    process.platform === 'linux'
      ? readdirSync('/proc')
          .filter((name) => /^\d+$/.test(name))
          .flatMap(readStat)
      : execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' })
          .trim()
          .split('\n')
          .map((line) => line.trim().split(/\s+/))
  return rows
    .map(([pid, parent, [state]]) => ({ pid: Number(pid), parent: Number(parent), state }))
    .filter(({ state }) => state !== 'Z')
}

/** A process's state, such as S or T, or undefined once it is dead. */
export function stateOf(pid) {
  return livingProcesses().find((each) => each.pid === pid)?.state
}

export function childrenOf(pid) {
  return livingProcesses().flatMap((each) => (each.parent === pid ? each.pid : []))
}

/** Listens on a free loopback port until the test ends, and answers nothing. */
export async function takePort() {
  const server = createServer((socket) => socket.on('error', () => {}).resume())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return server.address().port
}
