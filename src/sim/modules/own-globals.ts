// Code keeps singletons on `globalThis`, where all the nodes of a process would share them.
import { currentOwner, type Owner } from '../owner/owner.js'

type Globals = Record<PropertyKey, unknown>

const real = globalThis as Globals
const byOwner = new WeakMap<Owner, Globals>()
/** The names for which `forward` has put a getter on the real global object, and who set each last. */
const forwarded = new Map<PropertyKey, Globals>()

const ownersGlobals = (): Globals | undefined => byOwner.get(currentOwner() as Owner)

/** Lets a bare identifier find the global of whichever node is running, or else the latest one. */
function forward(name: string): void {
  Reflect.defineProperty(real, name, {
    configurable: true,
    get: () => (ownersGlobals() ?? forwarded.get(name))?.[name],
    set(value: unknown) {
      const own = ownersGlobals()
      if (own) own[name] = value
      else {
        forwarded.delete(name)
        Reflect.defineProperty(real, name, { value, writable: true, enumerable: true })
      }
    },
  })
}

const isCommon = (key: PropertyKey): boolean => key in real && !forwarded.has(key)

/**
 * A view of the global object for the code that is about to load. What that adds is its own. The
 * globals that the process already has stay common to all.
 */
export function ownGlobals(): object {
  const globals = Object.create(null) as Globals
  const holder = (key: PropertyKey): Globals => (key in globals || !isCommon(key) ? globals : real)
  const view: object = new Proxy(globals, {
    get: (_, key) => holder(key)[key],
    has: (_, key) => key in holder(key),
    deleteProperty: (_, key) => Reflect.deleteProperty(holder(key), key),
    ownKeys: () => [
      ...new Set([...Reflect.ownKeys(real).filter(isCommon), ...Reflect.ownKeys(globals)]),
    ],
    set: (_, key, value) => Reflect.set(holderToWrite(key), key, value),
    defineProperty: (_, key, descriptor) =>
      Reflect.defineProperty(holderToWrite(key), key, descriptor) &&
      // A proxy may report as fixed only what is fixed on its target.
      (descriptor.configurable !== false || Reflect.defineProperty(globals, key, descriptor)),
    getOwnPropertyDescriptor(_, key) {
      const found = Reflect.getOwnPropertyDescriptor(holder(key), key)
      return found && !(key in globals) ? { ...found, configurable: true } : found
    },
  })
  function holderToWrite(key: PropertyKey): Globals {
    if (typeof key === 'string' && !isCommon(key)) {
      if (!(key in real)) forward(key)
      forwarded.set(key, globals)
    }
    return holder(key)
  }
  globals.globalThis = globals.global = view
  const owner = currentOwner()
  if (owner) byOwner.set(owner, globals)
  return view
}

/** Whether an owner's code was loaded with globals, and so with modules, of its own. */
export const hasOwnGlobals = (owner: Owner): boolean => byOwner.has(owner)
