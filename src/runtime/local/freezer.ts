import type { Scheduler } from '../../engine/clock.js'
import type { HostConnection, HostFactory, HostStream } from '../../p2p/host/host.js'

/** A stream that brings a frozen node more than this is closed, and its sender counts the loss. */
const HELD_BYTES_MAX = 64 * 1024 * 1024

/** Pauses a node that shares its process, by holding back its timers and its streams' bytes. */
export class Freezer {
  #held: (() => void)[] | undefined

  freeze(): void {
    this.#held ??= []
  }

  thaw(): void {
    const held = this.#held ?? []
    this.#held = undefined
    for (const work of held) this.run(work)
  }

  /** Now, or at the thaw. */
  run(work: () => void): void {
    if (this.#held) this.#held.push(work)
    else work()
  }

  scheduler(inner: Scheduler): Scheduler {
    return {
      now: () => inner.now(),
      schedule: (delayMs, callback) => {
        let due: (() => void) | undefined = callback
        const timer = inner.schedule(delayMs, () => this.run(() => due?.()))
        return {
          cancel() {
            due = undefined
            timer.cancel()
          },
        }
      },
    }
  }

  host(create: HostFactory): HostFactory {
    const known = new WeakMap<HostConnection, HostConnection>()
    const wrap = (inner: HostConnection): HostConnection => {
      const connection = known.get(inner) ?? {
        ...inner,
        openStream: async (protocols) => this.#stream(await inner.openStream(protocols)),
      }
      known.set(inner, connection)
      return connection
    }
    return ({ listener, ...init }) =>
      create({
        ...init,
        listener: {
          admits: (peerId) =>
            new Promise((resolve) => this.run(() => resolve(listener.admits(peerId)))),
          connected: (connection) => this.run(() => listener.connected(wrap(connection))),
          disconnected: (connection) => this.run(() => listener.disconnected(wrap(connection))),
          stream: (connection, stream) =>
            this.run(() => listener.stream(wrap(connection), this.#stream(stream))),
        },
      })
  }

  #stream(inner: HostStream): HostStream {
    let heldBytes = 0
    return {
      protocol: inner.protocol,
      get bufferedBytes() {
        return inner.bufferedBytes
      },
      read: (reader) =>
        inner.read({
          data: (chunk) => {
            heldBytes = this.#held ? heldBytes + chunk.length : 0
            if (heldBytes > HELD_BYTES_MAX) inner.close()
            else this.run(() => reader.data(chunk))
          },
          closed: (error) => this.run(() => reader.closed(error)),
        }),
      write: (bytes) => this.run(() => inner.write(bytes)),
      close: () => inner.close(),
    }
  }
}
