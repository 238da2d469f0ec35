import { ConfigError } from '../base/errors.js'
import { isObject } from '../base/fields.js'
import { checkMethods } from '../base/user-function.js'
import { guard } from './clock.js'

/** Told when a member connects and when it has gone. For each member the two calls alternate. */
export interface PeerListener {
  /** Called at once for each member that is already connected. */
  onConnect?(member: string): unknown
  /** The member crashed, stopped, or lost its last connection with this node. */
  onDisconnect?(member: string): unknown
}

/** The other members that a node has a connection with. */
export interface Peers {
  /** Their names, in the order in which they connected. */
  connected(): string[]
  /** Tells the listener of each change, until `cancel` is called. */
  watch(listener: PeerListener): { cancel(): void }
}

/** How an underlay reports a connection with one instance of a member, opened or closed. */
export type ConnectionListener = (member: string, connected: boolean) => void

/** Turns an underlay's connections into members that come and go. Twins count as one member. */
export class PeerWatch implements Peers {
  readonly #onError: (error: unknown) => void
  readonly #connections = new Map<string, number>()
  readonly #listeners = new Set<ConnectionListener>()
  #subscribe: ((listener: ConnectionListener) => void) | undefined

  /** `subscribe` is called on first use, so a node that never asks costs its underlay nothing. */
  constructor(
    subscribe: (listener: ConnectionListener) => void,
    onError: (error: unknown) => void,
  ) {
    this.#subscribe = subscribe
    this.#onError = onError
  }

  connected(): string[] {
    this.#subscribe?.((member, connected) => this.#changed(member, connected))
    this.#subscribe = undefined
    return [...this.#connections.keys()]
  }

  watch(listener: PeerListener): { cancel(): void } {
    checkListener(listener)
    // In a microtask, so that an engine is never called back from inside its own call.
    const tell: ConnectionListener = (member, connected) =>
      void Promise.resolve().then(() => {
        if (!this.#listeners.has(tell)) return
        guard(() => listener[connected ? 'onConnect' : 'onDisconnect']?.(member), this.#onError)
      })
    for (const member of this.connected()) tell(member, true)
    this.#listeners.add(tell)
    return { cancel: () => void this.#listeners.delete(tell) }
  }

  #changed(member: string, connected: boolean): void {
    const count = (this.#connections.get(member) ?? 0) + (connected ? 1 : -1)
    if (count > 0) this.#connections.set(member, count)
    else this.#connections.delete(member)
    if (count !== (connected ? 1 : 0)) return
    for (const tell of this.#listeners) tell(member, connected)
  }
}

function checkListener(listener: PeerListener): void {
  const what = 'the listener of peers.watch()'
  if (!isObject(listener) || !(listener.onConnect ?? listener.onDisconnect)) {
    throw new ConfigError(`${what} must be an object with onConnect, onDisconnect or both`)
  }
  checkMethods(what, listener, ['onConnect', 'onDisconnect'])
}
