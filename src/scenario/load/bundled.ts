import { readFileSync } from 'node:fs'
import { registerBundle } from '../../sim/owner/caller.js'

/** The one script that holds all of Turncoat, from which the command and node processes run. */
export interface RunningBundle {
  readonly file: string
  /** Keeps what V8 has compiled so far for later processes, if that would save them work. */
  saveCode(): void
}

let running: RunningBundle | undefined

/** Called on the bundle's own copy of this module, before any other is evaluated. */
export function enterBundle(bundle: RunningBundle): void {
  running = bundle
  const sourceMap = (): string => readFileSync(`${bundle.file}.map`, 'utf8')
  registerBundle(bundle.file, sourceMap)
}

/** Undefined where Turncoat runs as separate modules, as it does in a user's own program. */
export function runningBundle(): RunningBundle | undefined {
  return running
}

const WORKERS = { explore: 'explore/worker-start', sweep: 'cli/sweep/worker' }

/** A worker thread's module. It runs on the same build as this thread, and so on the same libraries. */
export function workerUrl(job: keyof typeof WORKERS): string {
  const path = running ? `bundle/${job}-worker` : WORKERS[job]
  return new URL(`../../../dist/${path}.js`, import.meta.url).href
}
