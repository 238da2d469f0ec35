import { z } from 'zod'
import { errorText } from '../../base/errors.js'
import { toHex } from '../../base/hex.js'
import { describeProblem, parseData, type Problem } from '../../base/problem.js'
import { printable } from '../../base/text.js'
import type { Members } from '../../engine/members.js'
import { readJson } from '../../scenario/load/json.js'
import type { Plan } from '../../scenario/plan.js'
import { BadLineError } from '../errors.js'
import type { Subprocess } from '../spawned/subprocess.js'

// The JSON lines that external members and outside attackers exchange with the runner.

const CONTRACT_VERSION = 1
const LINE_CHARACTERS_MAX = 4 * 1024 * 1024
/** How long a line may take from its first character to its newline. */
const UNFINISHED_LINE_MS = 15_000
const QUOTED_CHARACTERS_MAX = 120

/** How long a program has to exit by itself at the end of a run, once its input has closed. */
export const FAREWELL_MS = 2000

const observe = z.strictObject({
  type: z.literal('observe'),
  kind: z.string().min(1),
  data: z.unknown().optional(),
})

export const ATTACKER_LINE = observe
export const MEMBER_LINE = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('listening'),
    address: z.string().regex(/^\/\w+\/[^/]+\/tcp\/[1-9]\d*/, 'expected /ip4/HOST/tcp/PORT'),
  }),
  z.strictObject({ type: z.literal('ready') }),
  z.strictObject({ type: z.literal('acknowledge'), client: z.string(), count: z.int().min(0) }),
  observe,
])

/** What the first line says to both kinds of program. */
export function initLine({ network, setup }: Plan, members: Members): Record<string, unknown> {
  const definitions = Object.entries(setup.protocol.messages.definitions)
  return {
    type: 'init',
    version: CONTRACT_VERSION,
    networkId: network.id,
    members: members.all.map(({ name, role, ejected, id, publicKey }) => {
      return { name, role, ejected, id: toHex(id), publicKey: toHex(publicKey) }
    }),
    codes: Object.fromEntries(definitions.map(([type, { code }]) => [type, code])),
  }
}

export function writeLine(program: Subprocess | undefined, line: object): void {
  program?.write(`${JSON.stringify(line)}\n`)
}

/** Takes a program's standard output, piece by piece. */
export interface LineReader {
  (text: string): void
  /** Refuses a line that has begun, as no more will come. */
  end(): void
  /** While a program is paused, or after it was killed, it cannot finish a line. */
  setExcused(excused: boolean): void
}

export function readLines<Line>(
  name: string,
  schema: z.ZodType<Line>,
  listener: { line(line: Line): void; bad(error: BadLineError): void },
): LineReader {
  let rest = ''
  let number = 0
  let broken = false
  let excused = false
  let timer: NodeJS.Timeout | undefined
  const refuse = (line: string, why: string): void => {
    broken = true
    const shown = printable(line.slice(0, QUOTED_CHARACTERS_MAX))
    listener.bad(new BadLineError(`line ${number} from ${name} is not valid (${why}): ${shown}`))
  }
  const read = (line: string): void => {
    number++
    if (broken || (line.length <= LINE_CHARACTERS_MAX && line.trim() === '')) return
    try {
      listener.line(parseLine(line, schema))
    } catch (error) {
      const notJson = 'it is not JSON; logs belong on standard error'
      refuse(line, error instanceof SyntaxError ? notJson : errorText(error))
    }
  }
  const isUnfinished = (): boolean => !broken && !excused && rest.trim() !== ''
  const end = (): void => {
    if (!isUnfinished()) return
    number++
    refuse(rest, 'no newline followed it; end each line with one, and flush the output')
  }
  const restartTimer = (): void => {
    clearTimeout(timer)
    if (isUnfinished()) timer = setTimeout(end, UNFINISHED_LINE_MS).unref()
  }
  const write = (text: string): void => {
    if (broken) return
    const [first = '', ...others] = text.split('\n')
    const wasUnfinished = isUnfinished()
    rest += first
    for (const next of others) {
      read(rest)
      rest = next
    }
    if (rest.length > LINE_CHARACTERS_MAX) read(rest)
    if (others.length > 0 || !wasUnfinished) restartTimer()
  }
  const setExcused = (value: boolean): void => {
    excused = value
    restartTimer()
  }
  return Object.assign(write, { end, setExcused })
}

const TEXT_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g
const BIGINT_KEY = '\0bigint'

/** A whole number that a double would round becomes a bigint, or two 64-bit ids could pass for one. */
function parseExactly(line: string): unknown {
  const value: unknown = JSON.parse(line)
  if (!/\d{16}/.test(line)) return value
  const marked = line.replace(TEXT_OR_NUMBER, (token) =>
    /^-?\d{16,}$/.test(token) && String(Number(token)) !== token
      ? JSON.stringify({ [BIGINT_KEY]: token })
      : token,
  )
  return JSON.parse(marked, (_, each: unknown) => {
    const digits: unknown = Reflect.get(Object(each) as object, BIGINT_KEY)
    return typeof digits === 'string' ? BigInt(digits) : each
  })
}

function parseLine<Line>(line: string, schema: z.ZodType<Line>): Line {
  const refuse = (problem: Problem): never => {
    throw new RangeError(describeProblem(problem))
  }
  if (line.length > LINE_CHARACTERS_MAX) throw new RangeError('it is over 4 MiB long')
  const value = parseExactly(line)
  // Data may have any key, but none twice.
  if (!line.includes('"__proto__"')) readJson(line, refuse)
  return parseData(schema, value, refuse)
}
