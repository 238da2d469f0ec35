import type { MultiaddrConnection } from '@libp2p/interface'
import {
  AbstractMultiaddrConnection,
  type AbstractMultiaddrConnectionInit,
  type SendResult,
} from '@libp2p/utils'
import type { Socket } from '../../../sim/net/tcp/socket.js'

export type ConnectionInit = Pick<
  AbstractMultiaddrConnectionInit,
  'remoteAddr' | 'direction' | 'log'
>

class SocketConnection extends AbstractMultiaddrConnection {
  readonly #socket: Socket

  constructor(socket: Socket, init: ConnectionInit) {
    super(init)
    this.#socket = socket
    socket.read({
      data: (bytes) => this.onData(bytes),
      drained: () => this.safeDispatchEvent('drain'),
      closed: (reset) => (reset ? this.onRemoteReset() : this.onTransportClosed()),
    })
  }

  sendData(data: { subarray(): Uint8Array }): SendResult {
    const bytes = data.subarray()
    return { sentBytes: bytes.length, canSendMore: this.#socket.write(bytes) }
  }

  sendClose(): Promise<void> {
    this.#socket.close(false)
    return Promise.resolve()
  }

  sendReset(): void {
    this.#socket.close(true)
  }

  sendPause(): void {
    this.#socket.pause()
  }

  sendResume(): void {
    this.#socket.resume()
  }
}

/** A socket as libp2p 3 wants it: an event target. */
export function connectionV3(socket: Socket, init: ConnectionInit): MultiaddrConnection {
  return new SocketConnection(socket, init)
}
