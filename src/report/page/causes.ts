import type { Report, Row } from '../model.js'

/** The event at which a run went wrong, and those that explain it. */
export interface Explanation {
  readonly breach: Row | undefined
  /** The events that the checks name. */
  readonly cited: ReadonlySet<number>
  /** What an attacker did before it, nearest last. */
  readonly touched: readonly Row[]
  /** The last messages, frames, calls and log lines at the nodes that the check names. */
  readonly causes: readonly Row[]
}

const CITED_FOLLOWED_MAX = 4
const CAUSES_EACH_MAX = 4
const TOUCHED_MAX = 6

/** An unexpected breach comes before an error, and that before a breach that was expected. */
function breachOf({ result, rows }: Report): { row?: Row; cited: readonly number[] } {
  const breaches = (result?.checks ?? [])
    .filter(({ held }) => !held)
    .map((check) => ({ ...check, at: check.brokenAt ?? check.events?.at(-1) ?? Infinity }))
    .filter(({ at }) => at < Infinity)
    .sort((a, b) => Number(b.expected) - Number(a.expected) || a.at - b.at)
  const [first] = breaches
  const thrown = result?.verdict === 'pass' ? undefined : rows.find(({ kind }) => kind === 'error')
  if (thrown && !first?.expected) return { row: thrown, cited: [] }
  // The event itself may be a sample, which is no row.
  return {
    row: first && rows.findLast(({ index }) => index <= first.at),
    cited: first?.events ?? [],
  }
}

function causesOf(rows: readonly Row[], effect: Row): Row[] {
  const before = rows.filter(({ lane, index }) => lane === effect.lane && index < effect.index)
  // What came before the node last said the same thing led to that, and not to this.
  const previous = before.findLastIndex(
    ({ kind, caption }) => kind === effect.kind && caption === effect.caption,
  )
  const leads = ({ kind, from, routine }: Row): boolean =>
    !routine && (from !== undefined || kind === 'call' || kind === 'log')
  const since = before.slice(previous + 1).filter(leads)
  const recent = since.length > 0 ? since : before.filter(leads)
  const last = (chosen: (row: Row) => boolean, count: number): Row[] =>
    recent.filter(chosen).slice(-count)
  return [
    ...last(({ kind }) => kind === 'call', 1),
    ...last(({ mark }) => mark !== undefined, CAUSES_EACH_MAX),
    ...last(() => true, CAUSES_EACH_MAX),
  ]
}

export function explain(report: Report): Explanation {
  const { rows, result } = report
  const { row: breach, cited: named } = breachOf(report)
  const cited = new Set(result?.checks.flatMap(({ events = [] }) => events))
  if (!breach) return { breach, cited, touched: [], causes: [] }
  const followed = new Set(named.slice(-CITED_FOLLOWED_MAX)).add(breach.index)
  const effects = rows.filter(({ index }) => followed.has(index))
  const causes = new Set(effects.flatMap((effect) => [...causesOf(rows, effect), effect]))
  const touched = rows.filter(({ kind, mark, index }) => {
    return kind === 'attack' && mark !== undefined && index < breach.index
  })
  // A forgery says more than a drop, of which an attack may have hundreds.
  const forged = touched.filter(({ mark }) => mark === 'forged').slice(-TOUCHED_MAX / 2)
  const shown = new Set([...forged, ...touched.slice(forged.length - TOUCHED_MAX)])
  return {
    breach,
    cited,
    touched: touched.filter((row) => shown.has(row)),
    causes: rows.filter((row) => causes.has(row)),
  }
}

/** What stands out or explains a breach, the sends behind it, and observations like those cited. */
export function highlights(rows: readonly Row[], { cited, causes }: Explanation): Row[] {
  const explains = new Set(causes)
  const isNotable = (row: Row): boolean =>
    row.mark !== undefined || cited.has(row.index) || explains.has(row)
  const notable = rows.filter(isNotable)
  const messages = new Set(notable.flatMap(({ messageId }) => messageId ?? []))
  const watched = new Set(
    notable.filter(({ kind }) => kind === 'observe').map(({ caption }) => caption),
  )
  return rows.filter((row) => {
    const { kind, messageId, caption, leaves } = row
    if (isNotable(row)) return true
    if (kind === 'observe') return watched.has(caption)
    return (leaves || kind === 'return') && messageId !== undefined && messages.has(messageId)
  })
}
