// Where a user's checks, conditions and measures meet a run. Each gets copies of its own, so that
// none can change what another reads, and what it throws is reported under its name.
import { ConfigError, errorText, isTurncoatError } from '../../base/errors.js'
import { refusePromise, sortOf } from '../../base/user-function.js'
import { copyDecoded } from '../../codec/value.js'
import type { TraceEvent } from '../../trace/types.js'
import { whereThrown } from '../stack.js'
import type { RunInfo } from './run-info.js'

const TRUSTED = new WeakSet<object>()

/** Marks one of Turncoat's own `watch` functions. It changes nothing, and so is spared the copies. */
export function trusted<Watch extends (run: RunInfo) => unknown>(watch: Watch): Watch {
  TRUSTED.add(watch)
  return watch
}

export function isTrusted(watch: object): boolean {
  return TRUSTED.has(watch)
}

/** An event that shares nothing with the original. */
export function copyEvent(event: TraceEvent): TraceEvent {
  const { targets, payload, data } = event
  return {
    ...event,
    targets: targets && [...targets],
    payload: payload && new Uint8Array(payload),
    data: copyDecoded(data),
  }
}

export function copyRunInfo(run: RunInfo): RunInfo {
  return {
    ...run,
    nodes: run.nodes.map((node) => ({ ...node })),
    honest: new Set(run.honest),
    clients: run.clients.map((client) => ({ ...client })),
  }
}

/** What a `watch` function returned, which must be an object with hooks such as `example`. */
export function hooksFrom<Hooks>(returned: Hooks, example: string): Hooks & object {
  const sort = sortOf(refusePromise('its function', returned))
  if (sort === 'an object') return returned as Hooks & object
  throw new ConfigError(`its function returned ${sort}; return hooks, such as ${example}`)
}

/** An error that says who threw `cause`, and where. */
export function thrownBy(culprit: string, cause: unknown): ConfigError {
  return new ConfigError(`${culprit} threw: ${errorText(cause)}${whereThrown(cause)}`, { cause })
}

/** An error that names the check, condition or measure which threw `cause`. */
export function blame(culprit: string, cause: unknown): ConfigError {
  if (!isTurncoatError(cause)) return thrownBy(culprit, cause)
  return new ConfigError(`${culprit} cannot judge this run: ${cause.message}`, { cause })
}

/** Does the work, and blames the culprit for anything that it throws. */
export function blaming<T>(culprit: string, work: () => T): T {
  try {
    return work()
  } catch (cause) {
    throw blame(culprit, cause)
  }
}
