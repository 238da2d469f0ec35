import type { Clock, Timer } from '../../../engine/clock.js'
import type { Socket, SocketReader } from '../../../sim/net/tcp/socket.js'
import type { Timeline, Wire } from '../../../sim/net/wire.js'

const UNSENT_BYTES_MAX = 1024 * 1024
const SEGMENT_BYTES = 16 * 1024

/** Real time, as the simulator's lines use it. */
export function realTimeline(clock: Clock): Timeline {
  return {
    get nowMs() {
      return clock.now()
    },
    at(timeMs, _owner, callback) {
      // Node's timers can fire a little early, and a wire would then keep its bytes for good.
      const arm = (): Timer => clock.after(Math.max(0, timeMs - clock.now()), fire)
      const fire = (): unknown => (clock.now() < timeMs ? (timer = arm()) : callback())
      let timer = arm()
      return { cancel: () => timer.cancel() }
    },
  }
}

/** Gives a real socket the latency and bandwidth of a simulated line. */
export function pacedSocket(socket: Socket, wire: Wire): Socket {
  let reader: SocketReader | undefined
  let unsentBytes = 0
  let blocked = false
  let kernelFull = false

  const unblock = (): void => {
    if (!blocked || kernelFull || unsentBytes > UNSENT_BYTES_MAX / 2) return
    blocked = false
    reader?.drained()
  }
  const sink = {
    arrive(bytes: Uint8Array): void {
      unsentBytes -= bytes.length
      kernelFull = !socket.write(bytes)
      unblock()
    },
  }
  return {
    read(given) {
      reader = given
      const drained = (): void => {
        kernelFull = false
        unblock()
      }
      socket.read({ ...given, drained })
    },
    write(bytes) {
      for (let at = 0; at < bytes.length; at += SEGMENT_BYTES) {
        wire.send(sink, Buffer.from(bytes.subarray(at, at + SEGMENT_BYTES)))
      }
      unsentBytes += bytes.length
      blocked ||= kernelFull || unsentBytes > UNSENT_BYTES_MAX
      return !blocked
    },
    pause: () => socket.pause(),
    resume: () => socket.resume(),
    close: (reset) => wire.signal(() => socket.close(reset)),
  }
}
