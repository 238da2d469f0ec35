import { createHook } from 'node:async_hooks'
import { caller } from '../owner/caller.js'
import { unowned } from '../owner/owner.js'
import type { NodeFunction } from '../owner/stand-in.js'
import type { Finish } from '../time/real-work.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'
import { gatePort } from './ports.js'

// Node's requests to its thread pool, met as async resources. That finds them through every route,
// but rests on fields that are not documented, which the parity tests hold against each version.

/** Handles through which events come in at moments that the simulation does not choose. */
const UNREPEATABLE: Readonly<Record<string, string>> = {
  FSEVENTWRAP: 'a file watcher',
  STATWATCHER: 'a file watcher',
  TCPWRAP: 'a real socket',
  UDPWRAP: 'a real socket',
  PROCESSWRAP: 'a child process',
  WORKER: 'a worker thread',
}

/** The stand-ins make these requests as nobody, so an owner's own comes from an older copy. */
const RANDOM_REQUEST = /^(RANDOM|KEY.*GEN)/

function gateCrypto(owner: SimulatedOwner, type: string, request: object): void {
  if (RANDOM_REQUEST.test(type)) {
    owner.escaped(`real randomness, as from a copy made before Turncoat loaded, in ${caller()}`)
  }
  gateCallback(owner, 'node:crypto', request, 'ondone')
}

/** Holds back the callback that Node is about to put in this field, until it is the request's turn. */
function gateCallback(owner: SimulatedOwner, what: string, request: object, field: string): void {
  // The field is set after the request is made, and not at all on one that is run at once.
  Reflect.defineProperty(request, field, {
    configurable: true,
    set(callback: NodeFunction) {
      const finish = owner.world.work.add(owner, what)
      const value = (...results: unknown[]): void => {
        // Every `stat` is answered in the same array.
        const kept = results.map((each) =>
          each instanceof Float64Array || each instanceof BigInt64Array ? each.slice() : each,
        )
        finish(() => callback.apply(request, kept))
      }
      Reflect.defineProperty(request, field, { value, writable: true })
    },
  })
}

const awaited = new Map<number, Finish>()
const completions = createHook({
  after(asyncId) {
    const finish = awaited.get(asyncId)
    if (!finish) return
    awaited.delete(asyncId)
    if (awaited.size === 0) completions.disable()
    unowned(finish)
  },
})

/** Holds the clock for a request that settles a promise of Node's own, as those of `import()` do. */
function awaitCompletion(owner: SimulatedOwner, asyncId: number): void {
  owner.escaped('import(), or files by a route whose results come in their real order')
  awaited.set(asyncId, owner.world.work.add(owner, 'import() or a file operation'))
  completions.enable()
}

interface ZlibHandle {
  init: NodeFunction
  write: NodeFunction
  writeSync: NodeFunction
}

/** Compresses at once, on this thread, and reports the result in its turn. */
function gateZlib(handle: ZlibHandle): void {
  const { init, write, writeSync } = handle
  let onWritten: NodeFunction | undefined
  handle.init = (...args) => {
    onWritten = args.find((arg): arg is NodeFunction => typeof arg === 'function')
    return init.apply(handle, args)
  }
  handle.write = (...args) => {
    const owner = simulatedOwner()
    if (!owner) return write.apply(handle, args)
    writeSync.apply(handle, args)
    owner.world.work.add(owner, 'zlib')(() => onWritten?.call(handle))
  }
}

/** Makes a simulation wait for a request that an owner's code has made. */
export function adoptRequest(
  owner: SimulatedOwner,
  type: string,
  resource: object,
  asyncId: number,
): void {
  if (type === 'FSREQCALLBACK') gateCallback(owner, 'a file operation', resource, 'oncomplete')
  else if (type === 'FSREQPROMISE' || type === 'FILEHANDLECLOSEREQ') awaitCompletion(owner, asyncId)
  else if (type === 'MESSAGEPORT') gatePort(owner, resource)
  else if (type === 'ZLIB') gateZlib(resource as ZlibHandle)
  else if (/^[A-Z\d]+REQUEST$/.test(type)) gateCrypto(owner, type, resource)
  else if (Object.hasOwn(UNREPEATABLE, type)) owner.escaped(`${UNREPEATABLE[type]}, in ${caller()}`)
}
