import { readdirSync, readFileSync } from 'node:fs'

/** Sends a signal to a process, or with a negative id to a group, unless that has gone. */
export function trySignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal)
  } catch {
    // It has ended by itself.
  }
}

function parentOf(pid: number): number | undefined {
  try {
    // The name in brackets may hold anything. The state and the parent follow it.
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1')
    return Number(stat.slice(stat.lastIndexOf(')')).split(' ')[2])
  } catch {
    return undefined
  }
}

/** All that these processes have started, parents first, whatever group it is in. Linux only. */
export function descendantsOf(...roots: number[]): number[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger)
  const parents = pids.map(parentOf)
  const found = [...roots]
  for (const parent of found) found.push(...pids.filter((_, at) => parents[at] === parent))
  return found.slice(roots.length)
}

/** Signals the descendants, and those that they start in the meantime. */
export function signalDescendants(roots: readonly number[], signal: NodeJS.Signals): void {
  const signalled = new Set<number>()
  for (let before = -1; signalled.size > before;) {
    before = signalled.size
    for (const pid of descendantsOf(...roots)) {
      if (!signalled.has(pid)) trySignal(pid, signal)
      signalled.add(pid)
    }
    // Once they run again there may be no end of new ones.
    if (signal === 'SIGCONT') return
  }
}
