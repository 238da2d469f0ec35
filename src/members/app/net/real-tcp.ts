import { once } from 'node:events'
import { connect, createServer, type AddressInfo, type Socket as NetSocket } from 'node:net'
import { asError, ConfigError, errorText } from '../../../base/errors.js'
import { ConnectionRefusedError } from '../../../sim/net/tcp/socket.js'
import type { Accept, Socket, SocketReader, TcpHost } from '../../../sim/net/tcp/socket.js'
import { unowned } from '../../../sim/owner/owner.js'

export interface RealTcpInit {
  readonly self: string
  /** Every application, in an order that all of them share. */
  readonly instances: readonly string[]
  /** The multiaddr to listen on. */
  readonly listen: string
  /** The multiaddr at which an instance really listens, unless it is down. */
  readonly addressOf: (instance: string) => string | undefined
  readonly accept: Accept
  /** Runs a callback as the application's code, once that is not paused. */
  readonly deliver: (callback: () => void) => void
}

// A dialler first sends these bytes and then its position among the instances, in two bytes. The
// listener needs that name to apply faults to the handshake, and to tell twins apart.
const GREETING = Buffer.from('turncoat-app/1')
const GREETING_BYTES = GREETING.length + 2
const GREETING_MS_MAX = 60_000

function parseAddress(address: string): { host: string; port: number } {
  const [, host, port] = /^\/(?:ip[46]|dns[46]?)\/([^/]+)\/tcp\/(\d+)/.exec(address) ?? []
  if (host === undefined) throw new ConfigError(`"${address}" is no TCP multiaddr`)
  return { host, port: Number(port) }
}

function abort(socket: NetSocket): void {
  // Node cannot reset a socket that it has begun to shut down.
  if (socket.writableEnded || socket.destroyed || socket.connecting) socket.destroy()
  else socket.resetAndDestroy()
}

function toSocket(socket: NetSocket, deliver: RealTcpInit['deliver']): Socket {
  let closed = false
  const tell = (news: () => void): void => deliver(() => (closed ? undefined : news()))
  return {
    read(reader: SocketReader) {
      const end = (): void => tell(() => reader.closed(socket.errored !== null))
      if (socket.closed) end()
      socket.on('data', (bytes: Buffer) => tell(() => reader.data(bytes)))
      socket.on('drain', () => tell(() => reader.drained()))
      socket.on('close', end)
      unowned(() => socket.resume())
    },
    write: (bytes) => !socket.writable || unowned(() => socket.write(bytes)),
    pause: () => void socket.pause(),
    resume: () => void unowned(() => socket.resume()),
    close(reset) {
      closed = true
      unowned(() => (reset ? abort(socket) : socket.destroySoon()))
    },
  }
}

/** Opens the real TCP stack of one incarnation. Its sockets are Turncoat's, not the application's. */
export async function openRealTcp(init: RealTcpInit): Promise<TcpHost & { address: string }> {
  const { self, instances, addressOf, deliver } = init
  const sockets = new Set<NetSocket>()
  const track = (socket: NetSocket): NetSocket => {
    sockets.add(socket)
    // The reader hears of an error from the close that follows it.
    return socket.on('error', () => undefined).on('close', () => sockets.delete(socket))
  }

  const greet = (socket: NetSocket): void => {
    const onReadable = (): void => {
      const greeting = socket.read(GREETING_BYTES) as Buffer | null
      if (!greeting) return
      socket.off('readable', onReadable).setTimeout(0)
      const sound = greeting.length === GREETING_BYTES && greeting.indexOf(GREETING) === 0
      const from = sound ? instances[greeting.readUInt16BE(GREETING.length)] : undefined
      if (from === undefined) abort(socket)
      else deliver(() => init.accept(toSocket(socket, deliver), from))
    }
    track(socket).on('readable', onReadable)
    socket.setTimeout(GREETING_MS_MAX, () => socket.destroy())
  }

  const dial = async (to: string, signal: AbortSignal): Promise<Socket> => {
    const address = addressOf(to)
    if (address === undefined) throw new ConnectionRefusedError(`${to} is down`)
    const socket = track(connect({ ...parseAddress(address), noDelay: true }))
    await once(socket, 'connect', { signal }).catch((cause: unknown) => {
      socket.destroy()
      throw new ConnectionRefusedError(`${to} cannot be reached: ${errorText(cause)}`, { cause })
    })
    // A program of another kind gets plain libp2p.
    if (!instances.includes(to)) return toSocket(socket, deliver)
    const greeting = Buffer.concat([GREETING], GREETING_BYTES)
    greeting.writeUInt16BE(instances.indexOf(self), GREETING.length)
    socket.write(greeting)
    return toSocket(socket, deliver)
  }

  const server = unowned(() => createServer({ noDelay: true }, greet))
  await unowned(() => once(server.listen(parseAddress(init.listen)), 'listening'))
  const { address, family, port } = server.address() as AddressInfo
  return {
    address: `/ip${family === 'IPv6' ? 6 : 4}/${address}/tcp/${port}`,
    connect: (to, signal) =>
      new Promise((resolve, reject) => {
        unowned(() => dial(to, signal)).then(
          (socket) => deliver(() => resolve(socket)),
          (error: unknown) => deliver(() => reject(asError(error))),
        )
      }),
    // In a power cut, it is the peers that hold back the news.
    stop: () =>
      unowned(() => {
        server.close()
        for (const socket of sockets) socket.destroy()
      }),
  }
}
