import { EventEmitter } from 'node:events'

// What a process has one of, and libraries listen on for good, as the lock `mortice` does. Shared,
// these would join nodes that should be apart, and keep every copy of a module in memory.

/** A `BroadcastChannel` class whose channels reach only each other. */
export function ownBroadcastChannel(): unknown {
  const open = new Set<BroadcastChannel>()
  class BroadcastChannel extends EventTarget {
    onmessage: ((event: Event) => void) | null = null

    constructor(readonly name: string) {
      super()
      open.add(this)
      this.addEventListener('message', (event) => this.onmessage?.(event))
    }

    postMessage(message: unknown): void {
      for (const other of open) {
        if (other === this || other.name !== this.name) continue
        const event = new MessageEvent('message', { data: structuredClone(message) })
        setImmediate(() => open.has(other) && other.dispatchEvent(event))
      }
    }

    close(): void {
      open.delete(this)
    }

    ref(): this {
      return this
    }

    unref(): this {
      return this
    }
  }
  return BroadcastChannel
}

/** Gives one copy of a module its own listeners on `node:cluster`. All else is passed through. */
export function ownCluster(): (id: string, module: unknown) => unknown {
  let own: object | undefined
  return (id, module) => {
    if (!/^(node:)?cluster$/.test(id) || !(module instanceof EventEmitter)) return module
    return (own ??= Object.assign(Object.create(module) as object, new EventEmitter()))
  }
}
