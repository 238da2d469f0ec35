import { inFreshProcess } from '../support/child.js'

export const unit = 'one cold boot at the size and load of the gossipsub evaluation'
export const target = 8
export const warmUp = false
export const rounds = 1

export function measure() {
  // Node's own limit on the heap is far below the aim, and the frames in flight would outlive its
  // young generation.
  process.env.NODE_OPTIONS = '--max-old-space-size=6800 --max-semi-space-size=128'
  // One step that connects 5,000 nodes can pass for an endless loop.
  process.env.TURNCOAT_SPIN_LIMIT = '0'
  return inFreshProcess(new URL('../support/cold-boot.js', import.meta.url), 'run')
}
