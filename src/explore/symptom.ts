import { firstLine } from '../base/text.js'
import { isFrame, withoutOwnFrames } from '../scenario/stack.js'
import type { RunResult } from '../trace/types.js'

/** The type of an exception and the place that threw it. Its message holds values, which vary. */
function describeThrow({ diagnostics, reason }: RunResult): string {
  const first = diagnostics.findIndex(isFrame)
  const heads = diagnostics.slice(0, Math.max(0, first))
  const type = heads.map((line) => /^\S+: (\w+)/.exec(line)?.[1]).find(Boolean)
  const [, code, thrown = ''] = /^the (engine|application) of .*?: (.*)/.exec(reason) ?? []
  const masked = (text: string): string => text.replace(/\d+/g, 'N').slice(0, 60)
  // A program does not throw. Its reason says how it exited.
  if (code === undefined) return masked(firstLine(reason))
  if (type === undefined) return `an ${code} threw "${masked(thrown)}"`
  const end = diagnostics.findIndex((line, at) => at > first && !isFrame(line))
  const frames = diagnostics.slice(first, end < 0 ? undefined : end)
  // A built-in protocol's frames are Turncoat's own, whose files differ between builds.
  const [own] = withoutOwnFrames(frames)
  const place = own
    ? /([^/\\(]+?)(?:\?[^:]*)?(:\d+):\d+\)?$/.exec(own)?.slice(1).join('')
    : undefined
  return `an ${code} threw ${type} at ${place ?? /at (\S+)/.exec(frames[0] ?? '')?.[1] ?? 'no known place'}`
}

/** How a failed run failed: what a member threw and where, or the check that broke. */
export function symptomOf(result: RunResult): string | undefined {
  if (result.verdict !== 'fail') return undefined
  if (result.end === 'engine-error') return describeThrow(result)
  return result.checks.find(({ held }) => !held)?.name ?? 'the run failed'
}
