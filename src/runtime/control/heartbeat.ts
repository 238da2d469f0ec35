import { formatMs } from '../../base/duration.js'

/** How long either end of the runner's link may stay silent, by default. */
export const SILENCE_MS = 60_000
const BEATS = 12

/**
 * Sends signs of life, and notices when none come back. Silence is counted in beats, so that a
 * process which was itself held up does not blame the other end.
 */
export class Heart {
  /** While the other end is paused on purpose, its silence means nothing. */
  patient = false
  readonly #timer: NodeJS.Timeout
  #silentBeats = 0

  constructor(silenceMs: number, beat: () => void, giveUp: (why: string) => void) {
    this.#timer = setInterval(() => {
      if (this.patient) return
      if (++this.#silentBeats > BEATS) giveUp(`no answer in ${formatMs(silenceMs)}`)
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
