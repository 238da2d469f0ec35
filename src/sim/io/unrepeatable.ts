import nodeCrypto from 'node:crypto'
import perfHooks from 'node:perf_hooks'
import vm from 'node:vm'
import { BroadcastChannel } from 'node:worker_threads'
import { caller } from '../owner/caller.js'
import { standIn, type NodeFunction } from '../owner/stand-in.js'
import { simulatedOwner } from '../time/simulated-owner.js'

/** Whether Node itself called a function that is on the stack, as it does to make a context. */
function isCalledByNode(called: NodeFunction): boolean {
  const trace = { stack: '' }
  Error.captureStackTrace(trace, called)
  return /[( ]node:/.test(trace.stack.split('\n')[1] ?? '')
}

function noteUse(target: object, key: string, what: string): void {
  standIn(target, key, simulatedOwner, (owner, args, { real }) => {
    if (!isCalledByNode(replacement)) owner.escaped(`${what}, in ${caller()}`)
    return real(...args)
  })
  const replacement = Reflect.get(target, key) as NodeFunction
}

/** Notes each use of a function whose effects no simulation can repeat. */
export function installWarnings(): void {
  noteUse(BroadcastChannel.prototype, 'postMessage', 'a BroadcastChannel')
  noteUse(Atomics, 'waitAsync', 'Atomics.waitAsync')
  noteUse(nodeCrypto, 'publicEncrypt', "RSA's random padding")
  noteUse(perfHooks, 'monitorEventLoopDelay', 'the delays of the real event loop')
  noteUse(Object.getPrototypeOf(performance) as object, 'timerify', 'the real times of timerify')
  const context = 'a vm context, whose Date and Math.random are real'
  for (const key of ['createContext', 'runInNewContext']) noteUse(vm, key, context)
  noteUse(vm.Script.prototype, 'runInNewContext', context)
}
