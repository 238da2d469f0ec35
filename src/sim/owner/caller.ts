import { SourceMap, type SourceMapPayload } from 'node:module'
import { dirname, resolve } from 'node:path'

const FRAMES_MAX = 60
/** A frame of Turncoat's stand-ins, compiled or not, or of Node itself. */
const MACHINERY =
  /[\\/](?:src|dist)[\\/](?:sim|bundle)[\\/]|\(node:|at (?:async )?node:|<anonymous>(\)|:)/

/** Gives the `file:line:column` from which a place in a bundle came. */
type SourceFinder = (line: number, column: number) => string | undefined

const bundles = new Map<string, SourceFinder>()

/** Lets stacks be read through a bundle that was compiled under this name, which ends in `.bundle`. */
export function registerBundle(file: string, readSourceMap: () => string): void {
  let map: SourceMap | undefined
  bundles.set(file, (line, column) => {
    map ??= new SourceMap(JSON.parse(readSourceMap()) as SourceMapPayload)
    const entry = map.findEntry(line - 1, column - 1)
    if (!('originalSource' in entry)) return undefined
    const { originalSource, originalLine, originalColumn } = entry
    return `${resolve(dirname(file), originalSource)}:${originalLine + 1}:${originalColumn + 1}`
  })
}

/** A stack with each place in a bundle replaced by its source. */
export function unbundledStack(stack: string): string {
  return stack.replace(
    /(?<=\(|at (?:async )?)(?!async )([^(\n]+\.bundle):(\d+):(\d+)/g,
    (place, file: string, line: string, column: string) =>
      bundles.get(file)?.(Number(line), Number(column)) ?? place,
  )
}

/** The frames of the running code, innermost first, without Node's own and the stand-ins'. */
export function callerFrames(): string[] {
  const { stackTraceLimit } = Error
  Error.stackTraceLimit = FRAMES_MAX
  const { stack = '' } = new Error()
  Error.stackTraceLimit = stackTraceLimit
  return unbundledStack(stack)
    .split('\n')
    .slice(1)
    .filter((frame) => !MACHINERY.test(frame))
}

/** The package whose code is running, or its file if that is in no package. */
export function caller(): string {
  const [frame = ''] = callerFrames()
  const name = /.*node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(frame)?.[1]
  if (name !== undefined) return `the package ${name}`
  return /([^\\/]+):\d+:\d+\)?$/.exec(frame)?.[1] ?? 'unknown code'
}
