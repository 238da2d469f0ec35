import assert from 'node:assert/strict'
import { decode, encode } from 'cborg'
import { assertScenario } from 'turncoat'
import { IN_FLIGHT, NODES, pingPong, vote } from '../ping-pong.js'

export const unit = 'deliveries a second'
export const target = 0.7

const DELIVERIES = 320_000

export async function turncoat() {
  const startMs = performance.now()
  const { metrics } = await assertScenario(pingPong(DELIVERIES))
  assert.equal(metrics.delivered, DELIVERIES)
  return (DELIVERIES * 1000) / (performance.now() - startMs)
}

function push(heap, event) {
  let at = heap.length
  for (; at > 0 && heap[(at - 1) >> 1].timeMs > event.timeMs; at = (at - 1) >> 1) {
    heap[at] = heap[(at - 1) >> 1]
  }
  heap[at] = event
}

function pop(heap) {
  const [first] = heap
  const last = heap.pop()
  let at = 0
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (heap[child + 1]?.timeMs < heap[child].timeMs) child++
    if (heap[child].timeMs >= last.timeMs) break
    heap[at] = heap[child]
  }
  if (heap.length > 0) heap[at] = last
  return first
}

export function baseline() {
  const startMs = performance.now()
  const hops = DELIVERIES / (NODES * IN_FLIGHT)
  const heap = []
  const send = (nowMs, message) =>
    push(heap, { timeMs: nowMs + 10 + 2 * Math.random(), bytes: encode(message) })
  for (let n = 0; n < NODES * IN_FLIGHT; n++) send(0, vote(1))
  let delivered = 0
  for (; heap.length > 0; delivered++) {
    const { timeMs, bytes } = pop(heap)
    const message = decode(bytes)
    if (message.sequence < hops) send(timeMs, { ...message, sequence: message.sequence + 1 })
  }
  assert.equal(delivered, DELIVERIES)
  return (DELIVERIES * 1000) / (performance.now() - startMs)
}
