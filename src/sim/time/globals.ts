import { syncBuiltinESMExports } from 'node:module'
import timers from 'node:timers'
import timerPromises from 'node:timers/promises'
import type { Random } from '../../engine/random.js'
import type { EventQueue } from './event-queue.js'
import { VirtualTimer } from './virtual-timer.js'

/** What the globals answer from while a simulation runs. */
export interface World {
  readonly queue: EventQueue
  readonly random: Random
  /** What else is replaced, for as long as the globals are. */
  readonly swaps?: readonly Swap[]
}

/** What `Date.now()` gives when a simulation begins: the start of 2026. */
const VIRTUAL_EPOCH_MS = 1_767_225_600_000

let world: World | undefined

type AnyFunction = (...args: never[]) => unknown
type Virtual = (world: World, ...args: never[]) => unknown

/**
 * A function that is virtual inside a simulation and real outside, so that code which keeps a
 * reference to it goes on working afterwards.
 */
function twoFaced(target: object, key: string, virtual: Virtual): AnyFunction {
  const real = Reflect.get(target, key) as AnyFunction
  const standIn = (...args: never[]): unknown =>
    world ? virtual(world, ...args) : real.apply(target, args)
  // util.promisify(setTimeout) looks for a symbol on the function.
  return Object.setPrototypeOf(standIn, real) as AnyFunction
}

// As in Node, a delay that is too small, too large or no number at all means 1.
const clamp = (ms: unknown): number => (Number(ms) >= 1 && Number(ms) < 2 ** 31 ? Number(ms) : 1)

type Callback = (...args: unknown[]) => unknown

const setTimer =
  (repeat: boolean) =>
  ({ queue }: World, callback: Callback, ms: unknown, ...args: unknown[]): VirtualTimer =>
    new VirtualTimer(queue, () => callback(...args), clamp(ms), repeat, queue.ownerOf(callback))

function timerFunctions(): Record<string, AnyFunction> {
  const clear = (key: string): AnyFunction => {
    const real = Reflect.get(timers, key) as (timer: unknown) => void
    return (timer: unknown) => (timer instanceof VirtualTimer ? timer.close() : real(timer))
  }
  return {
    setTimeout: twoFaced(timers, 'setTimeout', setTimer(false)),
    setInterval: twoFaced(timers, 'setInterval', setTimer(true)),
    setImmediate: twoFaced(
      timers,
      'setImmediate',
      ({ queue }, callback: Callback, ...args: unknown[]) =>
        new VirtualTimer(queue, () => callback(...args), 0, false),
    ),
    clearTimeout: clear('clearTimeout'),
    clearInterval: clear('clearInterval'),
    clearImmediate: clear('clearImmediate'),
  }
}

interface Abortable {
  signal?: AbortSignal
}

function sleep(
  { queue }: World,
  ms: number,
  value: unknown,
  options?: Abortable,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const signal = options?.signal
    const abort = (): void => {
      timer.close()
      reject(new DOMException('The operation was aborted', 'AbortError'))
    }
    const wake = (): void => {
      signal?.removeEventListener('abort', abort)
      resolve(value)
    }
    const timer = new VirtualTimer(queue, wake, ms, false)
    if (signal?.aborted) abort()
    else signal?.addEventListener('abort', abort, { once: true })
  })
}

function promiseFunctions(): Record<string, AnyFunction> {
  const virtual: Record<string, Virtual> = {
    setTimeout: (inside, ms: unknown, value: unknown, options?: Abortable) =>
      sleep(inside, clamp(ms), value, options),
    setImmediate: (inside, value: unknown, options?: Abortable) => sleep(inside, 0, value, options),
    async *setInterval(inside, ms: unknown, value: unknown, options?: Abortable) {
      for (;;) yield await sleep(inside, clamp(ms), value, options)
    },
  }
  const entries = Object.entries(virtual)
  return Object.fromEntries(entries.map(([key, fn]) => [key, twoFaced(timerPromises, key, fn)]))
}

function virtualDate(): DateConstructor {
  const RealDate = Date
  const now = (): number =>
    world ? VIRTUAL_EPOCH_MS + Math.floor(world.queue.nowMs) : RealDate.now()
  // Not a Proxy: gossip routers call Date.now() on every message.
  function VirtualDate(...args: unknown[]): Date | string {
    const target = new.target as AnyFunction | undefined
    if (!target) return new RealDate(now()).toString()
    return Reflect.construct(RealDate, args.length === 0 ? [now()] : args, target) as Date
  }
  const { prototype, parse, UTC } = RealDate
  return Object.assign(VirtualDate, { prototype, parse, UTC, now }) as DateConstructor
}

function timeoutSignal({ queue }: World, ms: number): AbortSignal {
  const controller = new AbortController()
  queue.at(queue.nowMs + ms, queue.current, () => {
    controller.abort(new DOMException('The operation was aborted due to timeout', 'TimeoutError'))
  })
  return controller.signal
}

function fillRandom({ random }: World, view: ArrayBufferView): ArrayBufferView {
  new Uint8Array(view.buffer, view.byteOffset, view.byteLength).set(random.bytes(view.byteLength))
  return view
}

function randomUuid({ random }: World): string {
  const hex = Buffer.from(random.bytes(15)).toString('hex')
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12})$/, '$1-$2-4$3-8$4-$5')
}

export type Swap = readonly [target: object, key: string, standIn: unknown]

function prepareSwaps(): Swap[] {
  const globalTimers = timerFunctions()
  // Named imports of these modules can only be rebound slowly, so their stand-ins stay for good.
  Object.assign(timers, globalTimers)
  Object.assign(timerPromises, promiseFunctions())
  syncBuiltinESMExports()
  const swap = (target: object, key: string, virtual: Virtual): Swap => [
    target,
    key,
    twoFaced(target, key, virtual),
  ]
  return [
    ...Object.entries(globalTimers).map(([key, standIn]): Swap => [globalThis, key, standIn]),
    [globalThis, 'Date', virtualDate()],
    swap(performance, 'now', ({ queue }) => queue.nowMs),
    swap(AbortSignal, 'timeout', timeoutSignal),
    swap(Math, 'random', ({ random }) => random.float()),
    swap(crypto, 'getRandomValues', fillRandom),
    swap(crypto, 'randomUUID', randomUuid),
  ]
}

let swaps: Swap[] | undefined

/**
 * Makes the global timers, clocks and random numbers virtual, and returns the function that undoes
 * it. Undo it before the event loop turns, and nothing outside the simulation can notice.
 */
export function enterWorld(entered: World): () => void {
  const active = [...(swaps ??= prepareSwaps()), ...(entered.swaps ?? [])]
  const originals = active.map(([target, key]) => Reflect.get(target, key) as unknown)
  for (const [target, key, standIn] of active) Reflect.set(target, key, standIn)
  world = entered
  return () => {
    world = undefined
    active.forEach(([target, key], index) => Reflect.set(target, key, originals[index]))
  }
}
