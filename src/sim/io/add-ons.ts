import { createRequire } from 'node:module'
import { basename } from 'node:path'
import { Owner } from '../owner/owner.js'
import type { NodeFunction } from '../owner/stand-in.js'
import type { Finish } from '../time/real-work.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'
import { releaseLevelDbLocks } from './leveldb.js'
import { gate } from './promises.js'

/** Owns one call of a native function, to see whether it starts any async work. */
class Probe extends Owner {
  started = false

  override adopt(): void {
    this.started = true
  }
}

/** Calls a native function. If it starts work, that ends with its last argument or its promise. */
function callNative(
  owner: SimulatedOwner,
  what: string,
  call: (args: unknown[]) => unknown,
  args: unknown[],
): unknown {
  const callback = args.at(-1)
  let returned = false
  let finish: Finish | undefined
  function gated(this: unknown, ...results: unknown[]): unknown {
    const deliver = (): unknown => Reflect.apply(callback as NodeFunction, this, results)
    if (!returned || simulatedOwner()) return owner.run(deliver)
    if (!finish) owner.escaped(`${what}, which called back at a moment of its own`)
    ;(finish ?? owner.world.work.add(owner, what))(deliver)
    finish = undefined
    return undefined
  }
  const probe = new Probe(owner.name, owner.onError)
  const result = probe.run(() => call(typeof callback === 'function' ? args.with(-1, gated) : args))
  returned = true
  if (result instanceof Promise) return gate(owner, what, () => result)
  if (probe.started && typeof callback === 'function') finish = owner.world.work.add(owner, what)
  return result
}

function gateExports(exports: unknown, file: string, nested = false): void {
  if (!(exports instanceof Object)) return
  for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(exports))) {
    if (typeof value !== 'function' || key === 'constructor') continue
    const native = value as NodeFunction
    if (!nested) gateExports(native.prototype, file, true)
    const what = `${key} of the native add-on ${basename(file)}`
    const gated = new Proxy(native, {
      apply(_, self, args: unknown[]) {
        const owner = simulatedOwner()
        const call = (given: unknown[]): unknown => Reflect.apply(native, self, given)
        return owner ? callNative(owner, what, call, args) : call(args)
      },
    })
    Reflect.defineProperty(exports, key, { value: gated })
  }
}

function adapt(exports: unknown, file: string): void {
  gateExports(exports, file)
  releaseLevelDbLocks(exports)
}

/** Gates the functions and methods of native add-ons, both those loaded already and later ones. */
export function installAddOnGates(): void {
  for (const [file, module] of Object.entries(createRequire(import.meta.url).cache)) {
    if (file.endsWith('.node')) adapt(module?.exports, file)
  }
  const dlopen = process.dlopen.bind(process)
  process.dlopen = (...args) => {
    dlopen(...args)
    adapt((args[0] as { exports?: unknown }).exports, args[1])
  }
}
