import type { MultiaddrConnection } from '@libp2p/interface'
import { pushable } from 'it-pushable'
import { promised } from '../../../base/deadline.js'
import { asError } from '../../../base/errors.js'
import type { Socket } from '../../../sim/net/tcp/socket.js'
import type { ConnectionInit } from './connection-v3.js'

type Chunks = AsyncIterable<{ subarray(): Uint8Array }>

/** A socket as libp2p 2 wants it: a source and a sink. It is typed as libp2p 3's all the same. */
export function connectionV2(socket: Socket, init: ConnectionInit): MultiaddrConnection {
  const source = pushable()
  let closed = false
  let onRoom = (): void => undefined

  function finish(error?: Error): void {
    if (closed) return
    closed = true
    socket.close(error !== undefined)
    source.end(error)
    onRoom()
    // libp2p replaces `timeline` with a proxy, and learns of the close from this write.
    connection.timeline.close = Date.now()
  }

  const connection = {
    remoteAddr: init.remoteAddr,
    log: init.log,
    timeline: { open: Date.now(), close: undefined as number | undefined },
    source,
    async sink(chunks: Chunks): Promise<void> {
      try {
        for await (const chunk of chunks) {
          if (closed) break
          if (!socket.write(chunk.subarray())) await new Promise<void>((room) => (onRoom = room))
        }
        finish()
      } catch (error) {
        finish(asError(error))
      }
    },
    close: () => promised(() => finish()),
    abort: finish,
  }

  socket.read({
    data: (bytes) => source.push(bytes),
    drained: () => onRoom(),
    closed: (reset) => {
      const error = Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET' })
      finish(reset ? error : undefined)
    },
  })
  return connection as unknown as MultiaddrConnection
}
