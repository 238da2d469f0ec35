import { runScenario } from 'turncoat'
import { describe, expect, it } from 'vitest'
// What commit 380f988 gave with seed 1, for each built-in that passes in under 10,000 events.
import digests from '../../samples/digests-380f988.json'

describe.each(Object.keys(digests))('a released trace repeats on %s', (runtime) => {
  it.each(Object.entries(digests[runtime]))('%s', async (name, traceDigest) => {
    expect(await runScenario(name, { runtime })).toMatchObject({ verdict: 'pass', traceDigest })
  })
})
