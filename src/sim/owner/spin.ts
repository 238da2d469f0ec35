import { createRequire } from 'node:module'
import { clearInterval, setInterval } from 'node:timers'
import { threadId, Worker } from 'node:worker_threads'
import { formatMs, toMs } from '../../base/duration.js'
import { ConfigError, TurncoatError } from '../../base/errors.js'
import { callerFrames } from './caller.js'
import { currentOwner, trackOwners, unowned } from './owner.js'
import { unwind } from './unwind.js'
import { watchdog, type SpinHandlers, type WatchdogData } from './watchdog.js'

/** Code that kept its thread for longer than `TURNCOAT_SPIN_LIMIT`, and was ended. */
class SpinError extends TurncoatError {}

const LIMIT_MS = 20_000
const BEAT_MS = 100
/** After one spin the run is ending, and other nodes with the same code get less patience. */
const NEXT_LIMIT_MS = 1000
const FRAMES_SHOWN = 10
const SIGNALS = ['SIGINT', 'SIGTERM'] as const

/** The real time for which code may keep its thread, or real work the clock. 0 is no limit. */
export function spinLimitMs(): number {
  const given = process.env.TURNCOAT_SPIN_LIMIT
  if (!given) return LIMIT_MS
  try {
    return Math.min(2 ** 31 - 1, toMs(/^\d+$/.test(given) ? Number(given) : given))
  } catch (cause) {
    throw new ConfigError(`TURNCOAT_SPIN_LIMIT must be a duration such as 30s, not "${given}"`, {
      cause,
    })
  }
}

const shared = new Int32Array(new SharedArrayBuffer(8))
const watchers = new Set<{ readonly onSpin: ((error: Error) => void) | undefined }>()
/** What must be done once the event loop turns again. */
const afterwards: (() => void)[] = []
let heartbeat: NodeJS.Timeout | undefined
let watchable: boolean | undefined

/** Tells the watchdog that the thread is getting on, and reports any spin that it has ended. */
export function beat(): void {
  ;(shared[0] as number)++
  if (afterwards.length === 0) return
  for (const work of afterwards.splice(0)) work()
}

const handlers: SpinHandlers = {
  // Listeners cannot run while the thread is busy. Without any, a signal ends the process.
  busy() {
    if (!currentOwner()) return
    for (const signal of SIGNALS) {
      const listeners = process.rawListeners(signal) as (() => void)[]
      process.removeAllListeners(signal)
      afterwards.push(() => listeners.forEach((listener) => process.on(signal, listener)))
    }
  },

  spinning() {
    const owner = currentOwner()
    if (!owner) return false
    const limitMs = shared[1] as number
    const error = new SpinError(
      `it ran for ${formatMs(limitMs)} of real time without a break, and was ended; if that is no endless loop, raise TURNCOAT_SPIN_LIMIT`,
    )
    const frames = callerFrames()
    error.stack = [`SpinError: ${error.message}`, ...frames.slice(0, FRAMES_SHOWN)].join('\n')
    owner.spun = true
    const tidy = unwind(error)
    shared[1] = Math.min(limitMs, NEXT_LIMIT_MS)
    heartbeat?.ref()
    // Ending the code drops the promise jobs that wait, so the report must come later.
    afterwards.push(() => {
      heartbeat?.unref()
      tidy()
      owner.onError(error)
      for (const { onSpin } of [...watchers]) onSpin?.(error)
    })
    return true
  },
}

function startWatchdog(): boolean {
  if (!process.features.inspector) return false
  // Whoever stops at a breakpoint is not spinning.
  const inspector = createRequire(import.meta.url)('node:inspector') as { url(): unknown }
  if (inspector.url() !== undefined) return false
  // A process may hold several copies of this module.
  let key = 'turncoat.spin'
  while (Symbol.for(key) in process) key += '+'
  Reflect.defineProperty(process, Symbol.for(key), { value: handlers })
  const workerData: WatchdogData = { shared, threadId, handlers: `process[Symbol.for('${key}')]` }
  const source = `(${watchdog.toString()})(require)`
  new Worker(source, { eval: true, workerData, execArgv: [], env: {} }).unref()
  return true
}

/**
 * Tracks owners, and ends any code of theirs that spins, until the result is called. `onSpin` comes
 * after the owner's `onError`, for whoever had code on the stack or promise jobs waiting.
 */
export function superviseOwners(onSpin?: (error: Error) => void): () => void {
  const watcher = { onSpin }
  if (watchers.size === 0) {
    const limitMs = spinLimitMs()
    if (limitMs > 0 && (watchable ??= unowned(startWatchdog))) shared[1] = limitMs
    heartbeat = unowned(() => setInterval(beat, BEAT_MS).unref())
    beat()
  }
  watchers.add(watcher)
  const stopTracking = trackOwners()
  return () => {
    if (!watchers.delete(watcher)) return
    stopTracking()
    if (watchers.size > 0) return
    shared[1] = 0
    clearInterval(heartbeat)
    beat()
  }
}
