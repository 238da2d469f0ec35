import { setImmediate } from 'node:timers'
import { MessagePort } from 'node:worker_threads'
import { caller } from '../owner/caller.js'
import { ownerOf, unowned } from '../owner/owner.js'
import { standIn, type NodeFunction } from '../owner/stand-in.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'

// How Node hands a port its events. The parity tests hold these against each version.
const DISPATCH = Symbol.for('nodejs.internal.kHybridDispatch')
const ARRIVING_PORTS = Symbol.for('nodejs.internal.kCurrentlyReceivingPorts')

/** Makes each event of an owner's message port an event of its simulation. */
export function gatePort(owner: SimulatedOwner, port: object): void {
  function value(this: object, ...args: unknown[]): void {
    const dispatch = Reflect.get(Reflect.getPrototypeOf(port) as object, DISPATCH) as NodeFunction
    const ports: unknown = Reflect.get(port, ARRIVING_PORTS)
    const finish = owner.world.work.add(owner, 'a message port')
    finish(() => {
      Reflect.set(port, ARRIVING_PORTS, ports)
      dispatch.apply(port, args)
      Reflect.set(port, ARRIVING_PORTS, undefined)
    })
  }
  Reflect.defineProperty(port, DISPATCH, { value, configurable: true })
}

/** Holds the clock while a message crosses a channel. */
export function installPorts(): void {
  // A port that gets its first listener starts itself, and hands over what has been waiting.
  for (const key of ['postMessage', 'start', 'close', 'addEventListener']) {
    standIn(MessagePort.prototype, key, simulatedOwner, (owner, args, { self, real }) => {
      if (ownerOf(self as object) !== owner) {
        owner.escaped(`a MessageChannel that it did not make, in ${caller()}`)
      }
      const result = real(...args)
      const finish = owner.world.work.add(owner, 'a message port')
      // The event loop delivers in its next turn, and tells of a close in the one after.
      unowned(() => setImmediate(() => setImmediate(() => setImmediate(() => finish()))))
      return result
    })
  }
}
