import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export const MIB = 1024 * 1024

/** A case's size, times BENCH_SCALE. A small scale tries a case out, and its figures mean nothing. */
export const scaled = (size) => Math.ceil(size * Number(process.env.BENCH_SCALE ?? 1))

export async function secondsOf(work) {
  const startMs = performance.now()
  await work()
  return (performance.now() - startMs) / 1000
}

export const peakMib = () => (process.resourceUsage().maxRSS * 1024) / MIB

export function percentile(values, percent) {
  return values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1]
}

export async function withFolder(work) {
  const folder = await mkdtemp(join(tmpdir(), 'turncoat-bench-'))
  try {
    return await work(folder)
  } finally {
    await rm(folder, { recursive: true })
  }
}
