import { vi } from 'vitest'

// Long enough for a busy machine, and shorter than any test's own limit, which would say less.
const TIMEOUT_MS = 100_000

/** Resolves with the condition's first truthy value. */
export const until = (condition) => vi.waitUntil(condition, { timeout: TIMEOUT_MS, interval: 2 })

/** Repeats a check until it throws no more. */
export const eventually = (check) => vi.waitFor(check, { timeout: TIMEOUT_MS, interval: 5 })
