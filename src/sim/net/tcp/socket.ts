import { DialError } from '../../../p2p/errors.js'

/** What a socket tells the code that reads it. */
export interface SocketReader {
  /** The next bytes. A chunk may hold part of a write, or several writes. */
  data(bytes: Uint8Array): void
  /** There is room again, after a `write` that returned false. */
  drained(): void
  /** The other end closed or reset the connection. Nothing follows. */
  closed(reset: boolean): void
}

/** One end of a TCP connection, real or simulated. It cannot be half closed. */
export interface Socket {
  /** Starts reading. Until then, what arrives waits. */
  read(reader: SocketReader): void
  /** Always takes the bytes. Returns false if the writer should now wait for `drained`. */
  write(bytes: Uint8Array): boolean
  /** Stops reading, so that the other end's writes back up. */
  pause(): void
  resume(): void
  /** Closes the connection after what has been written. The reader hears nothing more. */
  close(reset: boolean): void
}

/** Takes an inbound connection, and the instance that dialled. */
export type Accept = (socket: Socket, from: string) => void

/** Nothing listens at the address that was dialled. */
export class ConnectionRefusedError extends DialError {
  readonly code = 'ECONNREFUSED'
}

/** The TCP stack of one incarnation of one node. Nodes are named as instances. */
export interface TcpHost {
  connect(to: string, signal: AbortSignal): Promise<Socket>
  /** Closes every connection as a killed process does or, if `silent`, as a power cut does. */
  stop(silent: boolean): void
}
