import type { Clock } from '../../engine/clock.js'
import type { Disk } from '../../engine/storage.js'

/**
 * A disk over `batches`, which outlives the node. A write lands only when its latency has passed on
 * the node's clock, so a crash before then loses it.
 */
export function simulatedDisk(batches: Uint8Array[], clock: Clock, latencyMs: number): Disk {
  const write = (land: () => void): Promise<void> =>
    new Promise((resolve) => {
      clock.after(latencyMs, () => {
        land()
        resolve()
      })
    })
  return {
    read: () => batches,
    append: (batch) => write(() => batches.push(batch)),
    replace: (batch) => write(() => batches.splice(0, batches.length, batch)),
  }
}
