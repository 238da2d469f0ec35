import { truncate } from '../base/text.js'
import { describeSubject } from '../trace/describe.js'
import type { CheckResult, TraceEvent } from '../trace/types.js'
import { keyOf, type Reading } from './marker.js'
import type { Mark, Row } from './model.js'

const WHOLE_MAX = 12_000
const HEAD = 4000
const TAIL = 2000
const BEFORE_BREACH = 300
const AFTER_BREACH = 50
/** How many of the checks' events get their surroundings too. */
const SURROUNDED_MAX = 16
const CITED_MAX = 2000
const PER_MARK = 500
/** Kinds of which a long trace's page holds more, whether or not they stand out. */
const EXTRAS_MAX = new Map([
  ['log', 5000],
  ['call', 500],
  ['return', 500],
  ['error', 500],
])
const TEXT_CHARACTERS_MAX = 600

/** A whole number with commas. `toLocaleString` would take tens of milliseconds to load its locale. */
export const count = (value: number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',')

function captionOf({ kind, label, type, channel, data }: TraceEvent): string {
  if (kind === 'send') return type ?? 'send'
  if (kind === 'frame') return label === 'outbound' ? (type ?? channel ?? '') : ''
  if (kind === 'connection') return label === 'opened' ? '' : 'hung up'
  if (kind === 'stream') return label === 'reset' ? label : ''
  if (kind === 'log' || kind === 'return') return ''
  // A cross already says that it was dropped, which leaves room to say what.
  if (data === 'drop' && type !== undefined) return type
  if (kind === 'fault' || kind === 'attack') return typeof data === 'string' ? data : kind
  return kind === 'deliver' ? '' : (label ?? kind)
}

function toRow(event: TraceEvent, { mark, latencyMs, id }: Reading, skipped: number): Row {
  const { index, timeMs, node, kind, peer, messageId, label, type } = event
  const leaves = kind === 'send' || (kind === 'frame' && label === 'outbound')
  const arrives = messageId !== undefined && !leaves && kind !== 'attack' && label !== 'send-failed'
  const routine = kind === 'frame' && !mark && (type === 'identify' || type === 'ping')
  const row: Row = {
    index,
    timeMs,
    lane: keyOf(node === 'attacker' && peer !== undefined ? peer : node),
    kind,
    caption: captionOf(event).slice(0, 32),
    text: truncate(describeSubject(event), TEXT_CHARACTERS_MAX),
    mark,
    messageId: id,
    leaves: leaves || undefined,
    routine: routine || undefined,
    from: arrives && peer !== undefined ? keyOf(peer) : undefined,
    latencyMs: latencyMs && Math.round(latencyMs * 1000) / 1000,
    skipped: skipped || undefined,
  }
  // Copied, as a slice of a string keeps all of it in memory. `structuredClone` is far slower.
  return JSON.parse(JSON.stringify(row)) as Row
}

/** Chooses the events that the page holds. Of a long trace: its ends, its breaches and its marks. */
export class Selection {
  readonly rows: Row[] = []
  readonly #total: number
  readonly #cited: ReadonlySet<number>
  readonly #surroundings = new Set<number>()
  readonly #extras = new Map<string, number>()
  #samples = 0
  #leftOut = 0
  #leftOutAtLastRow = 0

  constructor(total: number, checks: readonly CheckResult[]) {
    this.#total = total
    // The last event of each breach first, so that one long list leaves room for the others.
    const cited = [
      ...checks.flatMap(({ brokenAt, events = [] }) => brokenAt ?? events.slice(-1)),
      ...checks.flatMap(({ events = [] }) => events),
    ]
    this.#cited = new Set(cited.slice(0, CITED_MAX))
    for (const index of [...this.#cited].slice(0, SURROUNDED_MAX)) {
      for (let offset = -BEFORE_BREACH; offset <= AFTER_BREACH; offset++) {
        this.#surroundings.add(index + offset)
      }
    }
  }

  add(event: TraceEvent, reading: Reading): void {
    if (event.kind === 'sample' && !this.#cited.has(event.index)) this.#samples++
    else if (this.#keeps(event, reading.mark)) {
      const skipped = this.#leftOut - this.#leftOutAtLastRow
      this.#leftOutAtLastRow = this.#leftOut
      this.rows.push(toRow(event, reading, skipped))
    } else this.#leftOut++
  }

  omissions(): string[] {
    const events =
      `${count(this.#leftOut)} events are left out of the diagram and the list. The page holds the ` +
      `first ${count(HEAD)} and the last ${count(TAIL)} of the trace, those around a broken ` +
      `check, more calls and log lines, and up to ${PER_MARK} more of each kind that stands out.`
    const samples = `${count(this.#samples)} samples (scores, meshes, connections, lag) are not listed as events.`
    return [...(this.#leftOut > 0 ? [events] : []), ...(this.#samples > 0 ? [samples] : [])]
  }

  #keeps({ index, kind }: TraceEvent, mark: Mark | undefined): boolean {
    if (this.#total <= WHOLE_MAX && index < WHOLE_MAX) return true
    if (index < HEAD || (index >= this.#total - TAIL && index < this.#total)) return true
    if (this.#cited.has(index) || this.#surroundings.has(index)) return true
    const sort = EXTRAS_MAX.has(kind) ? kind : mark
    if (!sort) return false
    const extras = (this.#extras.get(sort) ?? 0) + 1
    this.#extras.set(sort, extras)
    return extras <= (EXTRAS_MAX.get(kind) ?? PER_MARK)
  }
}
