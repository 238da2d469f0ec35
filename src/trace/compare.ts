import { isDeepStrictEqual } from 'node:util'
import { describeEvent, eventToJson } from './describe.js'
import type { Trace } from './reader.js'
import type { TraceEvent } from './types.js'

/** The first place where two traces part. A side is undefined if its trace has ended. */
export interface Difference {
  readonly before: TraceEvent | undefined
  readonly recorded: TraceEvent | undefined
  readonly replayed: TraceEvent | undefined
}

const EXCERPT_CHARACTERS = 60

/** Reads both side by side, up to the event `last`. A `recorded` that is cut off may end early. */
export async function compareTraces(
  recorded: Trace,
  replayed: Trace,
  last = Infinity,
): Promise<{ compared: number; difference?: Difference }> {
  const [first, second] = [recorded.events(), replayed.events()]
  const next = async (events: typeof first): Promise<TraceEvent | undefined> =>
    (await events.next()).value as TraceEvent | undefined
  let before: TraceEvent | undefined
  let compared = 0
  try {
    for (; compared <= last; compared++) {
      const [a, b] = [await next(first), await next(second)]
      if (!a && (!b || recorded.warning !== undefined)) break
      if (!isDeepStrictEqual(a, b))
        return { compared, difference: { before, recorded: a, replayed: b } }
      before = a
    }
    return { compared }
  } finally {
    await Promise.all([first.return(undefined), second.return(undefined)])
  }
}

/** Where two texts part, with a little on both sides. */
function excerpts(a: string, b: string): [string, string] {
  let at = 0
  while (at < a.length && a[at] === b[at]) at++
  const cut = (text: string): string =>
    `...${text.slice(Math.max(0, at - EXCERPT_CHARACTERS), at + EXCERPT_CHARACTERS)}...`
  return [cut(a), cut(b)]
}

export function describeDifference({ before, recorded, replayed }: Difference): string[] {
  const line = (event: TraceEvent | undefined): string =>
    event ? describeEvent(event) : 'nothing more'
  const lines = [`recorded: ${line(recorded)}`, `replayed: ${line(replayed)}`]
  // A line is shortened, and may have left out just what differs.
  if (recorded && replayed && line(recorded) === line(replayed)) {
    const [a, b] = excerpts(eventToJson(recorded), eventToJson(replayed))
    lines.push(`recorded, in full: ${a}`, `replayed, in full: ${b}`)
  }
  return before ? [`in both:  ${line(before)}`, ...lines] : lines
}
