import timers from 'node:timers'
import timerPromises from 'node:timers/promises'
import { callerFrames } from '../owner/caller.js'
import { unowned } from '../owner/owner.js'
import { standIn, type NodeFunction } from '../owner/stand-in.js'
import { callbackField, type NodeTimer } from './node-timer.js'
import { simulatedOwner, type SimulatedOwner } from './simulated-owner.js'
import { VirtualImmediate, VirtualTimeout, type Callback } from './virtual-timer.js'

/** Test runners keep real timers for their own use, as when they pass on what a test prints. */
const TEST_RUNNER = /node_modules[\\/](@?vitest|@?jest|mocha)[\\/-]/

/** The virtual timers that took the place of real ones. */
const replaced = new WeakMap<object, VirtualTimeout | VirtualImmediate>()

/**
 * Moves a real timer to virtual time. Such a timer comes from `node:timers/promises`, or from a copy
 * of `setTimeout` that is older than the stand-ins. Returns false if the resource is no timer.
 */
export function adoptTimer(owner: SimulatedOwner, type: string, timer: NodeTimer): boolean {
  const field = callbackField(type)
  if (!field) return false
  const callback = timer[field]
  if (!callback || TEST_RUNNER.test(callerFrames()[0] ?? '')) return true
  const args = timer._timerArgs ?? timer._argv ?? []
  timer[field] = () => undefined
  if (field === '_onImmediate') {
    // Node empties the field when it clears an immediate, but also after it has run one.
    let cleared = false
    let ran = false
    Object.defineProperty(timer, field, {
      get: () => () => (ran = true),
      set: () => (cleared ||= !ran),
    })
    const fire = (): unknown => cleared || callback.apply(timer, args)
    replaced.set(timer, new VirtualImmediate(owner, fire, []))
    return true
  }
  const fire = (): unknown => (timer._onTimeout ? callback.apply(timer, args) : virtual.close())
  const virtual = new VirtualTimeout(owner, fire, timer._idleTimeout, [], Boolean(timer._repeat))
  replaced.set(timer, virtual)
  // What is left of the real one fires once, soon, and does nothing.
  Object.assign(timer, {
    _idleTimeout: 1,
    _repeat: null,
    refresh: () => (virtual.refresh(), timer),
  })
  return true
}

function installCallbackTimers(api: object): void {
  for (const key of ['setTimeout', 'setInterval']) {
    standIn(api, key, simulatedOwner, (owner, [callback, delay, ...args], { real }) =>
      typeof callback === 'function'
        ? new VirtualTimeout(owner, callback as Callback, delay, args, key === 'setInterval')
        : real(callback),
    )
  }
  standIn(api, 'setImmediate', simulatedOwner, (owner, [callback, ...args], { real }) =>
    typeof callback === 'function'
      ? new VirtualImmediate(owner, callback as Callback, args)
      : real(callback),
  )
  for (const key of ['clearTimeout', 'clearInterval', 'clearImmediate']) {
    const Kind = key === 'clearImmediate' ? VirtualImmediate : VirtualTimeout
    standIn(api, key, simulatedOwner, (owner, [timer], { real }) => {
      const byId = typeof timer === 'number' || typeof timer === 'string'
      const virtual = byId
        ? VirtualTimeout.find(owner, timer)
        : (replaced.get(timer as object) ?? timer)
      if (virtual instanceof Kind) virtual.close()
      if (virtual !== timer) real(timer)
    })
  }
}

/** Whether Node would take the arguments of a promise timer as they are, with nothing to abort it. */
const isPlain = (delay: unknown, options: unknown): boolean =>
  options === undefined && (delay === undefined || typeof delay === 'number')

/** Makes timers virtual for the code of a simulation. */
export function installTimers(): void {
  const same = globalThis.setTimeout === timers.setTimeout
  installCallbackTimers(timers)
  if (same) {
    const { setTimeout, setInterval, setImmediate } = timers
    const { clearTimeout, clearInterval, clearImmediate } = timers
    Object.assign(globalThis, { setTimeout, setInterval, setImmediate })
    Object.assign(globalThis, { clearTimeout, clearInterval, clearImmediate })
  } else installCallbackTimers(globalThis)

  // Node's own promise timers are right once `adoptTimer` has their timer. These are only faster.
  standIn(timerPromises, 'setTimeout', simulatedOwner, (owner, args, { real }) =>
    isPlain(args[0], args[2])
      ? new Promise((resolve) => new VirtualTimeout(owner, resolve, args[0], [args[1]]))
      : real(...args),
  )
  standIn(timerPromises, 'setImmediate', simulatedOwner, (owner, args, { real }) =>
    isPlain(0, args[1])
      ? new Promise((resolve) => new VirtualImmediate(owner, resolve, [args[0]]))
      : real(...args),
  )

  // Node's own holds its signal weakly, so that the garbage collector would decide if it fires.
  standIn(AbortSignal, 'timeout', simulatedOwner, (owner, [delay], { real }) => {
    if (!Number.isInteger(delay) || (delay as number) < 0) return unowned(() => real(delay))
    const controller = new AbortController()
    const abort: NodeFunction = () =>
      controller.abort(new DOMException('The operation was aborted due to timeout', 'TimeoutError'))
    new VirtualTimeout(owner, abort, delay)
    return controller.signal
  })
}
