import fc from 'fast-check'
import { afterEach, expect, it, vi } from 'vitest'
import { SimpleTimeCache } from '../../../node_modules/@libp2p/gossipsub/dist/src/utils/time-cache.js'
import { FingerprintTable } from '../../../src/p2p/gossip/fingerprint-table.js'

const step = fc.record({
  node: fc.constantFrom(0, 1, 64, 129),
  method: fc.constantFrom(...(['put', 'put', 'get', 'get', 'prune', 'prune', 'clear'] as const)),
  print: fc.constantFrom('a', 'b', 'c'),
  // A fault may set a clock back.
  nowMs: fc.nat(8),
})

afterEach(() => void vi.useRealTimers())

it("gives each router the answers of the library's own cache", () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  fc.assert(
    fc.property(fc.array(step, { minLength: 100 }), (steps) => {
      const table = new FingerprintTable()
      const nodes = Array.from({ length: 130 }, (_, node) => {
        const validityMs = 1 + (node % 3)
        return [table.addCache(validityMs), new SimpleTimeCache<string>({ validityMs })]
      })
      for (const { node, method, print, nowMs } of steps) {
        vi.setSystemTime(nowMs)
        const [ours, theirs] = nodes[node]!.map((cache) => cache[method](print, `id of ${print}`))
        expect(ours).toBe(theirs)
      }
    }),
    { numRuns: 30 },
  )
})
