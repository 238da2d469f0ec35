import os from 'node:os'
import { createHistogram, type RecordableHistogram } from 'node:perf_hooks'
import { currentOwner } from '../owner/owner.js'
import { standIn, type NodeFunction } from '../owner/stand-in.js'
import { RealOwner } from './real-owner.js'
import { SimulatedOwner, simulatedOwner } from './simulated-owner.js'

/** What `Date.now()` gives when a simulation begins: the start of 2026. */
const VIRTUAL_EPOCH_MS = 1_767_225_600_000

function installDate(): void {
  const RealDate = Date
  const realNow = Date.now.bind(Date)
  // Not through `standIn`: gossip routers call it on every message.
  function now(): number {
    const owner = currentOwner()
    if (owner instanceof SimulatedOwner) {
      return VIRTUAL_EPOCH_MS + Math.floor(owner.clock.wallMs(owner.world.queue.nowMs))
    }
    return owner instanceof RealOwner ? realNow() + Math.floor(owner.shiftMs) : realNow()
  }
  function OwnedDate(...args: unknown[]): Date | string {
    const target = new.target as NodeFunction | undefined
    if (!target) return new RealDate(now()).toString()
    return Reflect.construct(RealDate, args.length === 0 ? [now()] : args, target) as Date
  }
  RealDate.now = now
  Object.defineProperties(OwnedDate, Object.getOwnPropertyDescriptors(RealDate))
  RealDate.prototype.constructor = OwnedDate
  globalThis.Date = OwnedDate as DateConstructor
  installDateFormats(now)
}

/** Given no date, a format shows the present one. */
function installDateFormats(now: () => number): void {
  const { prototype } = Intl.DateTimeFormat
  standIn(prototype, 'formatToParts', currentOwner, (_, [date = now()], { real }) => real(date))
  const { get } = Reflect.getOwnPropertyDescriptor(prototype, 'format') as { get: NodeFunction }
  Reflect.defineProperty(prototype, 'format', {
    get(this: unknown) {
      const format = get.call(this) as (date: unknown) => string
      return (date: unknown = now()) => format(date)
    },
  })
}

function installPerformance(): void {
  const prototype = Object.getPrototypeOf(performance) as object
  standIn(prototype, 'now', simulatedOwner, (owner) => owner.now())
  standIn(prototype, 'mark', simulatedOwner, (owner, [name, options], { real }) =>
    real(name, { startTime: owner.now(), ...(options as object | undefined) }),
  )
  standIn(prototype, 'measure', simulatedOwner, (owner, [name, from, to], { real }) => {
    if (to !== undefined) return real(name, from, to)
    const options = (typeof from === 'object' ? { ...from } : { start: from }) as Record<
      string,
      unknown
    >
    if (options.duration === undefined) options.end ??= owner.now()
    return real(name, options)
  })
  const { timeOrigin } = performance
  Reflect.defineProperty(prototype, 'timeOrigin', {
    get() {
      const owner = simulatedOwner()
      return owner ? VIRTUAL_EPOCH_MS + owner.clock.offsetMs : timeOrigin
    },
  })
}

function installMeters(): void {
  // Code takes no virtual time, so the event loop is always idle.
  const prototype = Object.getPrototypeOf(performance) as object
  standIn(prototype, 'eventLoopUtilization', simulatedOwner, (owner, args) => {
    const [later, earlier] = args as ({ idle: number } | undefined)[]
    const idle = earlier ? (later?.idle ?? 0) - earlier.idle : owner.now() - (later?.idle ?? 0)
    return { idle, active: 0, utilization: 0 }
  })
  const lastMs = new WeakMap<object, number>()
  const histograms = Object.getPrototypeOf(createHistogram()) as object
  standIn(histograms, 'recordDelta', simulatedOwner, (owner, _, { self }) => {
    const histogram = self as RecordableHistogram
    const passedMs = owner.now() - (lastMs.get(histogram) ?? Infinity)
    if (passedMs >= 0) histogram.record(Math.max(1, Math.round(passedMs * 1e6)))
    lastMs.set(histogram, owner.now())
  })
}

function installProcessClocks(): void {
  const nanoseconds = (owner: SimulatedOwner): bigint => BigInt(Math.round(owner.now() * 1e6))
  standIn(process.hrtime, 'bigint', simulatedOwner, nanoseconds)
  standIn(process, 'hrtime', simulatedOwner, (owner, [since], { real }) => {
    // For its check of the argument.
    real(since)
    const [seconds, rest] = (since ?? [0, 0]) as [number, number]
    const passed = Number(nanoseconds(owner) - BigInt(seconds) * 1_000_000_000n) - rest
    return [Math.floor(passed / 1e9), passed - Math.floor(passed / 1e9) * 1e9]
  })
  for (const api of [process, os])
    standIn(api, 'uptime', simulatedOwner, (owner) => owner.now() / 1000)
}

/** Makes `Date`, `performance` and the clocks of `process` show their owner's time. */
export function installClocks(): void {
  installDate()
  installPerformance()
  installMeters()
  installProcessClocks()
}
