import { readFileSync } from 'node:fs'
import { basename, dirname } from 'node:path'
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

/** A worker thread's module. It runs on the same build as this thread, and so on the same libraries. */
export function workerUrl(module: 'explore/worker' | 'cli/sweep/worker'): string {
  const path = running ? `bundle/${basename(dirname(module))}-worker` : module
  return new URL(`../../../dist/${path}.js`, import.meta.url).href
}
