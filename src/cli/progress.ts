import type { RunOptions } from '../api.js'
import { realClock } from '../base/deadline.js'
import { formatMs } from '../base/duration.js'
import { interruptSignal, printWarning, progressLine } from './terminal.js'

const REDRAW_MS = 100
const BAR_WIDTH = 20

/** Makes a function that draws how far work has come, from 0 to 1, and guesses the time left. */
export function progressBar(): (share: number) => string {
  const startMs = realClock.now()
  return (share) => {
    const done = Math.min(1, Math.max(0, share))
    const filled = '#'.repeat(Math.floor(done * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')
    const seconds = Math.round(((realClock.now() - startMs) * (1 - done)) / done / 1000)
    const left = seconds < 120 ? `${seconds}s` : `${Math.round(seconds / 60)}m`
    return `[${filled}] ${Math.floor(done * 100)}%${done > 0 ? `, about ${left} left` : ''}`
  }
}

/** Calls `work` with the options that show a run's progress and let Ctrl-C end it cleanly. */
export async function withProgress<T>(
  work: (
    options: Pick<RunOptions, 'signal' | 'onEvent' | 'onProgress' | 'onWarning'>,
  ) => Promise<T>,
): Promise<T> {
  const line = progressLine()
  let stage = 'loading'
  let position = ''
  const warned = new Set<string>()
  const redraw = setInterval(() => line.show(stage + position), REDRAW_MS)
  try {
    return await work({
      signal: interruptSignal(),
      onProgress: (text) => (stage = text),
      onWarning(text) {
        if (warned.has(text)) return
        warned.add(text)
        line.clear()
        printWarning(text)
      },
      onEvent({ index, timeMs }) {
        if (index < 1000 || index % 1000 === 0)
          position = `: ${index + 1} events at ${formatMs(timeMs)}`
      },
    })
  } finally {
    clearInterval(redraw)
    line.clear()
  }
}
