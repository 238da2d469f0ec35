import type { Report, Row } from '../model.js'

export interface Lane {
  readonly name: string
  readonly corrupt: boolean
  /** Whether it stands for many nodes. */
  readonly shared: boolean
}

/** An event's place in the diagram. */
export interface Spot {
  readonly row: Row
  readonly lane: number
  readonly x: number
  /** Whether there is room for its caption. */
  readonly captioned: boolean
  /** Where its message came from, if this is where one ends. */
  readonly source: { readonly lane: number; readonly x: number } | undefined
}

export interface Layout {
  readonly lanes: readonly Lane[]
  /** In order of time, which is also the order of `x`. */
  readonly spots: readonly Spot[]
  readonly width: number
}

type Events = Pick<Report, 'header' | 'rows'>

const LANES_MAX = 16
const STEP = 11
const FLIGHT = 46
const MARGIN = 28
const STRETCH_MAX = 4
/** These are many, and drawn as ticks. */
export const MINOR = ['log', 'stream', 'connection']
const CHARACTER_WIDTH = 6.1

/** Every node has a lane if they are few. If not, those that a check names come first. */
function chooseLanes(
  { header, rows }: Events,
  cited: ReadonlySet<number>,
): [Lane[], (name: string) => number] {
  const { nodes } = header
  const sides = [true, false].map((corrupt) =>
    nodes.filter((node) => node.corrupt === corrupt).map(({ name }) => name),
  )
  const [corrupt = [], honest = []] = sides
  const named = rows.filter(({ index }) => cited.has(index)).map(({ lane }) => lane)
  const ranked = new Set([...named, ...corrupt.slice(0, 4), ...honest, ...corrupt])
  const chosen = new Set(
    [...ranked].slice(0, nodes.length <= LANES_MAX ? undefined : LANES_MAX - 4),
  )
  const lanes: Lane[] = []
  const places = new Map<string, number>()
  for (const { name, corrupt } of nodes.filter((node) => chosen.has(node.name))) {
    places.set(name, lanes.push({ name, corrupt, shared: false }) - 1)
  }
  for (const side of sides) {
    const rest = side.filter((name) => !chosen.has(name))
    if (rest.length === 0) continue
    const name = `${rest.length} more ${side === corrupt ? 'corrupt' : 'honest'}`
    const place = lanes.push({ name, corrupt: side === corrupt, shared: true }) - 1
    for (const one of rest) places.set(one, place)
  }
  const others = new Set(rows.map(({ lane }) => lane).filter((lane) => !places.has(lane)))
  if (others.size > 0)
    lanes.push({ name: [...others].slice(0, 2).join(', '), corrupt: false, shared: false })
  return [lanes, (name) => places.get(name) ?? (others.has(name) ? lanes.length - 1 : -1)]
}

/**
 * Places events by their order and not by their time, since a run is bursts with long silences
 * between them. Nothing is left of an earlier event, and a message takes some room to travel.
 */
function place(report: Events, cited: ReadonlySet<number>, stretch: number): Layout {
  const [lanes, laneOf] = chooseLanes(report, cited)
  const states = lanes.map(() => ({ x: 0, above: 0, below: 0, caption: '' }))
  const sources = new Map<string, { lane: number; x: number }>()
  const spots: Spot[] = []
  const [step, flight] = [STEP * stretch, FLIGHT * stretch]
  let x = MARGIN
  for (const row of report.rows.toSorted((a, b) => a.timeMs - b.timeMs)) {
    const lane = laneOf(row.lane)
    const state = states[lane] as (typeof states)[number]
    const { kind, messageId, from, caption, mark, leaves, routine } = row
    // What a rule held back goes on from the rule, not from its sender.
    const held = `${row.lane} ${messageId ?? ''}`
    const known =
      messageId === undefined || kind === 'attack'
        ? undefined
        : (sources.get(held) ?? sources.get(messageId))
    const side = leaves ? 'above' : 'below'
    const important =
      caption !== '' &&
      (cited.has(row.index) ||
        kind === 'observe' ||
        kind === 'call' ||
        (leaves && mark !== undefined))
    x = Math.max(x, state.x + (lanes[lane]?.shared ? 0.5 : MINOR.includes(kind) ? step / 2 : step))
    if (known && !leaves) x = Math.max(x, known.x + (known.lane === lane ? step : flight))
    const repeated = state.caption === caption && !cited.has(row.index)
    if (important && !repeated && !lanes[lane]?.shared) x = Math.max(x, state[side])
    const captioned =
      caption !== '' &&
      caption !== 'pass' &&
      !routine &&
      kind !== 'start' &&
      (kind !== 'attack' || mark === 'dropped') &&
      x >= state[side]
    if (captioned) state[side] = x + caption.length * CHARACTER_WIDTH + 8
    if (important) state.caption = caption
    state.x = x
    const guessed =
      from !== undefined && laneOf(from) >= 0 ? { lane: laneOf(from), x: x - flight } : undefined
    const arrives = kind === 'deliver' || kind === 'return' || from !== undefined
    spots.push({ row, lane, x, captioned, source: arrives ? (known ?? guessed) : undefined })
    if (messageId !== undefined && (leaves || kind === 'call')) sources.set(messageId, { lane, x })
    if (messageId !== undefined && kind === 'fault') sources.set(held, { lane, x })
  }
  return { lanes, spots, width: x + 110 }
}

/** Spreads a short run out, as far as `room` allows. */
export function layOut(report: Events, cited: ReadonlySet<number>, room: number): Layout {
  let layout = place(report, cited, 1)
  for (let stretch = 1.2; stretch <= STRETCH_MAX && layout.width < room; stretch += 0.2) {
    const wider = place(report, cited, stretch)
    if (wider.width > room) break
    layout = wider
  }
  return layout
}
