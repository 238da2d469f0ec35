import { fileURLToPath } from 'node:url'

/** The path of the file that called `callee`, which must be on the stack. */
export function callerFile(callee: (...args: never[]) => unknown): string | undefined {
  const original = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace')
  const holder: { stack?: NodeJS.CallSite[] } = {}
  Error.prepareStackTrace = (_, sites) => sites
  try {
    Error.captureStackTrace(holder, callee)
    const file = holder.stack?.[0]?.getFileName() ?? undefined
    return file?.startsWith('file:') ? fileURLToPath(file) : file
  } finally {
    if (original) Object.defineProperty(Error, 'prepareStackTrace', original)
    else Reflect.deleteProperty(Error, 'prepareStackTrace')
  }
}

const OWN_FOLDER = fileURLToPath(new URL('..', import.meta.url))

/** The `file:line` of a line of a stack, unless that is in Node or in Turncoat itself. */
function placeOf(frame: string): string | undefined {
  const [, file, line = ''] =
    /^\s+at (?:async |[^(]*\()?((?:file:\/\/\/|\/|[A-Z]:\\).*):(\d+):\d+\)?$/.exec(frame) ?? []
  if (file === undefined) return undefined
  let path = file
  try {
    if (file.startsWith('file:')) path = fileURLToPath(file)
  } catch {
    // An error's message can look like a frame, and hold anything.
  }
  return path.startsWith(OWN_FOLDER) ? undefined : `${path}:${line}`
}

export const isFrame = (line: string): boolean => /^\s+at /.test(line)

/** Lines that may hold a stack, without the frames that are not the user's. */
export function withoutOwnFrames(lines: readonly string[]): string[] {
  return lines.filter((line) => !isFrame(line) || placeOf(line) !== undefined)
}

/** The end of a sentence about an error: where in the user's code it arose, or nothing. */
export function whereThrown(error: unknown): string {
  const lines = error instanceof Error ? (error.stack ?? '').split('\n') : []
  const place = lines.map(placeOf).find((found) => found && !found.includes('node_modules'))
  return place === undefined ? '' : ` (at ${place})`
}
