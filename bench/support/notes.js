// The traffic of the socket benchmarks: numbered notes, and the proof that each arrived once.
import assert from 'node:assert/strict'
import { secondsOf } from './tools.js'

export const NOTE_BYTES = 256

/** Milliseconds on a clock that all processes of a machine share. */
const machineMs = () => Number(process.hrtime.bigint()) / 1e6

export function note(number) {
  const bytes = Buffer.allocUnsafe(NOTE_BYTES).fill(7)
  bytes.writeUInt32BE(number)
  bytes.writeDoubleBE(machineMs(), 4)
  return bytes
}

export function createInbox() {
  let round
  return {
    take(bytes) {
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
      const number = view.getUint32(0)
      assert.equal(bytes.length, NOTE_BYTES)
      assert.equal(round.latenciesMs[number], 0, 'a note came twice, or was never sent')
      round.latenciesMs[number] = machineMs() - view.getFloat64(4)
      if (--round.missing === 0) round.resolve()
    },
    methods: {
      expect(count) {
        round = { missing: count, latenciesMs: new Float64Array(count) }
        round.complete = new Promise((resolve) => (round.resolve = resolve))
      },
      complete: () => round.complete,
      latenciesMs: () => round.latenciesMs,
    },
  }
}

/** Notes a second, from the first send to the last arrival. */
export async function transfer({ sender, receiver }, count, ...options) {
  await receiver.expect(count)
  const both = () => Promise.all([sender.send(count, ...options), receiver.complete()])
  return count / (await secondsOf(both))
}
