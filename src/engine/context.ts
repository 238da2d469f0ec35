import { inspect } from 'node:util'
import { ConfigError } from '../base/errors.js'
import { checkMethods, refusePromise } from '../base/user-function.js'
import type { Message } from '../codec/codec.js'
import type { EventSink } from '../codec/event.js'
import { copyValue } from '../codec/value.js'
import type { Clock } from './clock.js'
import type { Engine, EngineContext } from './engine.js'
import type { Members } from './members.js'
import type { Network } from './network.js'
import { PeerWatch, type ConnectionListener } from './peers.js'
import type { Random } from './random.js'
import type { Signing } from './signing.js'
import { openStorage, type Disk } from './storage.js'

export interface ContextInit<M extends Message> {
  readonly self: string
  readonly members: Members
  /** The protocol's roles, of which some may have no member. */
  readonly roles: readonly string[]
  readonly network: Network<M>
  readonly underlay: { watchConnections?(listener: ConnectionListener): void }
  readonly signing: Signing<M>
  readonly clock: Clock
  /** The node's generator, from which the engine gets a fork. */
  readonly random: Random
  readonly disk: Disk
  /** It must encode or copy an event's data before it returns, and throw if it cannot. */
  readonly emit: EventSink
  readonly onError: (error: unknown) => void
}

/** What an engine is given, the same on every runtime and on the stub hub. */
export function createEngineContext<M extends Message>(init: ContextInit<M>): EngineContext<M> {
  const { network, underlay, signing, clock, emit } = init
  const members = init.members.copy(init.roles)
  const watchConnections = (listener: ConnectionListener): void => {
    if (!underlay.watchConnections)
      throw new ConfigError(`the underlay of ${init.self} knows no peers`)
    underlay.watchConnections(listener)
  }
  return {
    self: members.get(init.self),
    members,
    network,
    clock,
    sign: signing.sign,
    verify: signing.verify,
    peers: new PeerWatch(watchConnections, init.onError),
    random: init.random.fork('engine'),
    storage: openStorage(init.disk),
    observe(label, data, ...extra: unknown[]) {
      if (typeof label !== 'string' || extra.length > 0) {
        throw new ConfigError(
          "observe takes a kind, then its data: observe('commit', { key, value })",
        )
      }
      try {
        emit({ kind: 'observe', label, data })
      } catch (error) {
        // The same refusal, with the kind in it.
        copyValue(data, `bad "${label}" observation`)
        throw error
      }
    },
    acknowledge(label, value) {
      if (typeof label !== 'string' || !Number.isInteger(value) || value < 0) {
        throw new ConfigError("acknowledge takes a client's name, then a whole count")
      }
      emit({ kind: 'acknowledge', label, value })
    },
  }
}

/** For each class of engine, the sets of fields that have passed. A search starts thousands. */
const passed = new WeakMap<object, Set<string>>()

/**
 * The engine that a factory returned. It refuses one that would not run as its author meant it to.
 * Without clients `propose` is never called, and a method such as `onPropose` is no slip for it.
 */
export function toEngine(
  returned: unknown,
  origin: { readonly role: string; readonly factory: unknown; readonly hasClients: boolean },
): Engine {
  const what = `the engine of the role "${origin.role}"`
  if (typeof returned === 'function') {
    throw new ConfigError(
      `${what} returned a function, which is never called; return nothing, or an object such as { tick, stop }`,
    )
  }
  if (typeof returned !== 'object' || returned === null) return {}
  const kind = Reflect.getPrototypeOf(returned) ?? Object.prototype
  const known = ['tick', 'stop', ...(origin.hasClients ? ['propose'] : [])]
  const types = known.map((name) => typeof Reflect.get(returned, name))
  const fields = `${types.join()} ${Object.keys(returned).join()}`
  if (passed.get(kind)?.has(fields)) return returned
  refusePromise(what, returned)
  checkMethods(what, returned, known, {}, origin.factory)
  passed.set(kind, (passed.get(kind) ?? new Set<string>()).add(fields))
  return returned
}

/** What an engine says of its state. It is only shown, so what is no value is described instead. */
export function statusOf(engine: Engine | undefined): unknown {
  if (typeof engine?.status !== 'function') return undefined
  const status = refusePromise('"status" of the engine', engine.status())
  try {
    return copyValue(status)
  } catch {
    return inspect(status, { breakLength: Infinity, depth: 4 })
  }
}
