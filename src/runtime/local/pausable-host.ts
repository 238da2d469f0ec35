import type { HostConnection, HostFactory, HostStream } from '../../p2p/host/host.js'
import type { RealOwner } from '../../sim/time/real-owner.js'

/** A stream that brings a paused node more than this is closed, and its sender counts the loss. */
const HELD_BYTES_MAX = 64 * 1024 * 1024

/** A dead node's connections must still hear that they have closed. */
function unlessPaused(owner: RealOwner, work: () => void): void {
  if (owner.backlog) owner.deliver(work, true)
  else work()
}

function pausableStream(inner: HostStream, owner: RealOwner): HostStream {
  let heldBytes = 0
  return {
    protocol: inner.protocol,
    get bufferedBytes() {
      return inner.bufferedBytes
    },
    read: (reader) =>
      inner.read({
        data: (chunk) => {
          heldBytes = owner.backlog ? heldBytes + chunk.length : 0
          if (heldBytes > HELD_BYTES_MAX) inner.close()
          else unlessPaused(owner, () => reader.data(chunk))
        },
        closed: (error) => unlessPaused(owner, () => reader.closed(error)),
      }),
    write: (bytes) => unlessPaused(owner, () => inner.write(bytes)),
    close: () => inner.close(),
  }
}

/** Holds back a host's connections and bytes while its node, which shares a process, is paused. */
export function pausableHost(create: HostFactory, owner: RealOwner): HostFactory {
  const known = new WeakMap<HostConnection, HostConnection>()
  const run = (work: () => void): void => unlessPaused(owner, work)
  const wrap = (inner: HostConnection): HostConnection => {
    const connection = known.get(inner) ?? {
      ...inner,
      openStream: async (protocols) => pausableStream(await inner.openStream(protocols), owner),
    }
    known.set(inner, connection)
    return connection
  }
  return ({ listener, ...init }) =>
    create({
      ...init,
      listener: {
        admits: (peerId) => new Promise((resolve) => run(() => resolve(listener.admits(peerId)))),
        connected: (connection) => run(() => listener.connected(wrap(connection))),
        disconnected: (connection) => run(() => listener.disconnected(wrap(connection))),
        stream: (connection, stream) =>
          run(() => listener.stream(wrap(connection), pausableStream(stream, owner))),
      },
    })
}
