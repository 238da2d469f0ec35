import { statSync } from 'node:fs'
import { join } from 'node:path'

export const TRACE_ARGUMENT = ['<trace>', "a trace file, or a run's output folder"] as const

/** The path itself, unless it is a folder: then the file of that name in it. */
export function inFolder(path: string, name: string): string {
  try {
    return statSync(path).isDirectory() ? join(path, name) : path
  } catch {
    return path // Whoever opens it will say what is wrong.
  }
}

export function traceFile(path: string): string {
  return inFolder(path, 'trace.pb.gz')
}
