import nodeCrypto from 'node:crypto'
import Module, { createRequire, isBuiltin } from 'node:module'
import perfHooks from 'node:perf_hooks'
import { BroadcastChannel } from 'node:worker_threads'
import { hasOwnGlobals } from '../modules/own-globals.js'
import { caller } from '../owner/caller.js'
import { standIn } from '../owner/stand-in.js'
import { simulatedOwner } from '../time/simulated-owner.js'

function noteUse(target: object, key: string, what: string): void {
  standIn(target, key, simulatedOwner, (owner, args, { real }) => {
    owner.escaped(`${what}, in ${caller()}`)
    return real(...args)
  })
}

/** Whether `require` finds a file of JavaScript for this id, and not data, an add-on or Turncoat. */
function isScript(id: string, { filename }: Module): boolean {
  if (isBuiltin(id) || /^turncoat($|\/)/.test(id)) return false
  return !/\.(json|node)$/.test(filename ? createRequire(filename).resolve(id) : id)
}

/** A module that no bundler could foresee is loaded by Node, once for the whole process. */
function noteLateModules(): void {
  let depth = 0
  standIn(Module.prototype, 'require', simulatedOwner, (owner, args, { self, real }) => {
    const id = String(args[0])
    depth++
    try {
      const exports = real(...args)
      if (depth === 1 && hasOwnGlobals(owner) && isScript(id, self as Module)) {
        owner.escaped(`"${id}" by createRequire or a computed name, so all nodes share its state`)
      }
      return exports
    } finally {
      depth--
    }
  })
}

/** Notes each use of a function whose effects no simulation can repeat. */
export function installWarnings(): void {
  noteLateModules()
  noteUse(BroadcastChannel.prototype, 'postMessage', 'a BroadcastChannel')
  noteUse(Atomics, 'waitAsync', 'Atomics.waitAsync')
  noteUse(nodeCrypto, 'publicEncrypt', "RSA's random padding")
  noteUse(perfHooks, 'monitorEventLoopDelay', 'the delays of the real event loop')
  noteUse(Object.getPrototypeOf(performance) as object, 'timerify', 'the real times of timerify')
}
