import { toMs } from '../../base/duration.js'
import { createRandom, type Random } from '../../engine/random.js'
import { expandInstances } from '../../scenario/schema/instances.js'
import type { TraceEvent } from '../../trace/types.js'
import type { FaultKind } from '../choices.js'
import type { FaultOf, PlannedFault } from '../plans/fault-plan.js'
import { baseSetup, type Subject } from '../subject.js'
import { sufferable } from './sufferable.js'
import { trial, WINDOW, type Strategy, type StrategyOptions } from './strategy.js'

// A network delivers a message at most once, so duplicates are drawn only when asked for.
export const USUAL_KINDS: readonly FaultKind[] = ['loss', 'delay', 'partition', 'crash']
const FAULTS_MAX = 6
const SHORTEST_MS = 10
const WRITES_MAX = 12
const PERCENTS = [5, 20, 50, 100]

export interface Draw {
  readonly random: Random
  readonly nodes: readonly string[]
  readonly types: readonly string[]
  readonly windowMs: number
  /** Whether some traffic is streams or packets, of which a fault cannot pick single messages. */
  readonly opaque: boolean
}

/** As likely to be tens of milliseconds as seconds, since a protocol's timeouts are unknown. */
export function drawLengthMs(random: Random, maxMs: number): number {
  const minMs = Math.min(SHORTEST_MS, maxMs)
  return Math.round(minMs * (maxMs / minMs) ** random.float())
}

export function drawShiftMs({ random, windowMs }: Draw): number {
  return random.pick([1, -1]) * drawLengthMs(random, 4 * windowMs)
}

type Traffic = Pick<FaultOf<'loss'>, 'percent' | 'from' | 'to' | 'type'>

function drawTraffic({ random, nodes, types, opaque }: Draw): Traffic {
  const end = random.pick(['from', 'to', undefined] as const)
  return {
    percent: random.pick(PERCENTS),
    ...(end && { [end]: random.pick(nodes) }),
    ...(!opaque && types.length > 1 && random.int(3) === 0 && { type: random.pick(types) }),
  }
}

export function drawFault(
  kind: FaultKind,
  startMs: number,
  draw: Draw,
): PlannedFault & { endMs: number } {
  const { random, nodes, windowMs } = draw
  const period = { startMs, endMs: startMs + drawLengthMs(random, windowMs) }
  switch (kind) {
    case 'loss':
      return { kind, ...drawTraffic(draw), ...period }
    case 'delay':
    case 'duplicate':
      return {
        kind,
        maxMs: drawLengthMs(random, windowMs / 4),
        ...drawTraffic(draw),
        ...(draw.opaque && { percent: 100 }),
        ...period,
      }
    case 'crash':
    case 'power-cut':
    case 'pause':
      return { kind, node: random.pick(nodes), ...period }
    case 'clock':
      return { kind, node: random.pick(nodes), byMs: drawShiftMs(draw), ...period }
    case 'torn-write': {
      const node = random.pick(nodes)
      const after = { node, event: 'write', count: 1 + random.int(WRITES_MAX) } as const
      return { kind, node, startMs: 0, endMs: period.endMs, after }
    }
    case 'partition': {
      const side = new Set(random.sample(nodes, 1 + random.int(Math.max(1, nodes.length - 1))))
      const groups = [true, false].map((within) => nodes.filter((n) => side.has(n) === within))
      const oneWay = random.int(4) === 0
      return { kind, groups: groups.filter(({ length }) => length > 0), oneWay, ...period }
    }
  }
}

/** Up to six faults at drawn times. It first draws which kinds to use, so that none hides another. */
export function drawTimedFaults(
  allowed: readonly FaultKind[],
  busyMs: number,
  draw: Draw,
): PlannedFault[] {
  const { random } = draw
  const kinds = random.sample(allowed, 1 + random.int(allowed.length))
  let latestEndMs = 0
  return Array.from({ length: 1 + random.int(FAULTS_MAX) }, () => {
    // Some begin while the undisturbed run is busy, and some while it copes with another fault.
    const horizonMs = random.int(2) === 0 ? busyMs : Math.max(busyMs, latestEndMs)
    const fault = drawFault(random.pick(kinds), random.int(horizonMs), draw)
    latestEndMs = Math.max(latestEndMs, fault.endMs)
    return fault
  })
}

/** Benign faults that end. */
export async function seedsStrategy(subject: Subject, options: StrategyOptions): Promise<Strategy> {
  const { window = WINDOW } = options
  const { kinds: allowed, opaque } = await sufferable(subject, options.faults, USUAL_KINDS)
  let firstStartMs: number | undefined
  let lastDeliveryMs = 0
  const onEvent = ({ kind, timeMs }: TraceEvent): void => {
    if (kind === 'start') firstStartMs ??= timeMs
    else if (kind === 'deliver' || kind === 'frame' || kind === 'log') lastDeliveryMs = timeMs
  }
  await trial(subject, { strategy: 'seeds', faults: [] }, { onEvent })
  const busyMs = Math.max(SHORTEST_MS, Math.ceil(lastDeliveryMs - (firstStartMs ?? 0)))

  return {
    async planAt(_, seed) {
      const setup = await baseSetup(subject, seed)
      const random = createRandom(seed).fork('plan')
      const draw: Draw = {
        random,
        nodes: expandInstances(setup, {}, {}).map(({ name }) => name),
        types: Object.keys(setup.protocol.messages.definitions),
        windowMs: toMs(window),
        opaque,
      }
      return { strategy: 'seeds', seed, faults: drawTimedFaults(allowed, busyMs, draw) }
    },
  }
}
