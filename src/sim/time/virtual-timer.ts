import { AsyncResource } from 'node:async_hooks'
import type { Timer } from '../../engine/clock.js'
import type { SimulatedOwner } from './simulated-owner.js'

export type Callback = (...args: unknown[]) => unknown

/** The type of these timers' async resources. */
export const VIRTUAL_TIMER = 'VirtualTimer'

/** Those that have been turned into a number, by which they can be cleared. */
const numbered = new WeakMap<SimulatedOwner, Map<string, VirtualTimeout>>()
// Far above the ids of real timers, and counted for each owner so that they repeat.
const FIRST_ID = 2 ** 30
const lastIds = new WeakMap<SimulatedOwner, number>()

const DELAY_MS_MAX = 2 ** 31 - 1

/** As in Node, a delay that is too small, too large or no number at all means 1, and a bigint throws. */
function delayMsOf(delay: unknown): number {
  const delayMs = (delay as number) * 1
  if (delayMs > DELAY_MS_MAX) {
    const warning = `a delay of ${delayMs} ms is more than a timer can hold, so it fires after 1 ms`
    process.emitWarning(warning, 'TimeoutOverflowWarning')
  }
  return delayMs >= 1 && delayMs <= DELAY_MS_MAX ? Math.trunc(delayMs) : 1
}

/** As an async resource, it carries the `AsyncLocalStorage` of the code that set it. */
abstract class VirtualTimer extends AsyncResource {
  protected timer: Timer | undefined
  #referenced = true

  constructor() {
    super(VIRTUAL_TIMER, { requireManualDestroy: true })
  }

  abstract close(): this

  // A node's process is kept alive by its sockets, so a timer fires either way.
  ref(): this {
    this.#referenced = true
    return this
  }

  unref(): this {
    this.#referenced = false
    return this
  }

  hasRef(): boolean {
    return this.#referenced
  }

  [Symbol.dispose](): void {
    this.close()
  }
}

/** Node's `Immediate`, under virtual time. */
export class VirtualImmediate extends VirtualTimer {
  constructor(owner: SimulatedOwner, callback: Callback, args: unknown[]) {
    super()
    this.timer = owner.world.queue.soon(owner, () => {
      this.timer = undefined
      this.runInAsyncScope(callback, this, ...args)
    })
  }

  // These two make a copy of Node's own `clearImmediate` cancel it, and then leave it alone.
  get _onImmediate(): boolean {
    return this.timer !== undefined
  }

  get _destroyed(): boolean {
    this.close()
    return true
  }

  override hasRef(): boolean {
    return this.timer !== undefined && super.hasRef()
  }

  close(): this {
    this.timer?.cancel()
    this.timer = undefined
    return this
  }
}

/** Node's `Timeout`, under virtual time. */
export class VirtualTimeout extends VirtualTimer {
  /** Null once it is cleared. Node's own `clearTimeout` sets it so, should a copy of that be used. */
  _onTimeout: Callback | null
  readonly #owner: SimulatedOwner
  readonly #delayMs: number
  readonly #args: unknown[]
  readonly #repeat: boolean
  #id: number | undefined

  constructor(
    owner: SimulatedOwner,
    callback: Callback,
    delay: unknown,
    args: unknown[] = [],
    repeat = false,
  ) {
    super()
    this.#delayMs = delayMsOf(delay)
    this._onTimeout = callback
    this.#owner = owner
    this.#args = args
    this.#repeat = repeat
    this.refresh()
  }

  /** The timeout of an owner's that has been turned into this number. */
  static find(owner: SimulatedOwner, id: number | string): VirtualTimeout | undefined {
    return numbered.get(owner)?.get(String(id))
  }

  // Node does not document these three, but libraries read them.
  get _destroyed(): boolean {
    return !this._onTimeout || (!this.timer && !this.#repeat)
  }

  get _idleTimeout(): number {
    return this._onTimeout ? this.#delayMs : -1
  }

  get _repeat(): number | null {
    return this.#repeat ? this.#delayMs : null
  }

  refresh(): this {
    this.timer?.cancel()
    if (this._onTimeout) this.timer = this.#owner.schedule(this.#delayMs, this.#fire)
    return this
  }

  close(): this {
    this._onTimeout = null
    this.timer?.cancel()
    this.#forget()
    return this
  }

  [Symbol.toPrimitive](): number {
    const owner = this.#owner
    if (this.#id === undefined) {
      this.#id = (lastIds.get(owner) ?? FIRST_ID) + 1
      lastIds.set(owner, this.#id)
    }
    const known = numbered.get(owner) ?? new Map<string, VirtualTimeout>()
    numbered.set(owner, known.set(String(this.#id), this))
    return this.#id
  }

  #forget(): void {
    if (this.#id !== undefined) numbered.get(this.#owner)?.delete(String(this.#id))
  }

  readonly #fire = (): void => {
    this.timer = undefined
    try {
      if (this._onTimeout) this.runInAsyncScope(this._onTimeout, this, ...this.#args)
    } finally {
      if (this.#repeat) this.refresh()
      else if (!(this.timer as Timer | undefined)) this.#forget()
    }
  }
}

// Code that runs in browsers too tells Node's timers by these names.
Object.defineProperty(VirtualTimeout, 'name', { value: 'Timeout' })
Object.defineProperty(VirtualImmediate, 'name', { value: 'Immediate' })
