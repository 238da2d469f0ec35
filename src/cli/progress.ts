import type { RunOptions } from '../api.js'
import { formatMs } from '../base/duration.js'
import { interruptSignal, printWarning, progressLine } from './terminal.js'

const REDRAW_MS = 100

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
