import { formatMs } from '../duration.js'

const BEATS = 12

/**
 * Sends signs of life, and notices when none come back. Silence is counted in beats, so that a
 * process which was itself held up does not blame the other end. gRPC's own keepalive would not do,
 * as it cannot be told of a pause.
 */
export class Heartbeat {
  /** While the other end is paused on purpose, its silence means nothing. */
  paused = false
  readonly #timer: NodeJS.Timeout
  #silentBeats = 0

  constructor(silenceMs: number, beat: () => void, giveUp: (why: string) => void) {
    this.#timer = setInterval(() => {
      if (this.paused) this.heard()
      else if (++this.#silentBeats > BEATS) giveUp(`no answer in ${formatMs(silenceMs)}`)
      else beat()
    }, silenceMs / BEATS).unref()
  }

  heard(): void {
    this.#silentBeats = 0
  }

  stop(): void {
    clearInterval(this.#timer)
  }
}
