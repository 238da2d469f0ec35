import { getEventListeners } from 'node:events'
import { describe, expect, it } from 'vitest'
import { poll, timedOut, waitFor } from '../../../src/base/deadline.js'

describe('a wait with a deadline', () => {
  it.each([
    ['it is settled', ({ settle }) => settle('done'), 'done'],
    ['the time is up', ({ timers }) => [...timers][0](), 'late'],
    ['its signal aborts', ({ controller }) => controller.abort(), 'late'],
  ])('leaves nothing behind when %s', async (_, end, outcome) => {
    const parts = { timers: new Set(), controller: new AbortController(), settle: undefined }
    const { signal } = parts.controller
    const after = (_ms, run) => parts.timers.add(run) && { cancel: () => parts.timers.delete(run) }
    let undone = 0
    const deadline = { timeoutMs: 5, clock: { after }, signal, giveUp: () => 'late' }
    const waiting = waitFor(deadline, (resolve) => {
      parts.settle = resolve
      return () => undone++
    })
    end(parts)
    parts.settle('again')
    expect(await waiting).toBe(outcome)
    expect([undone, parts.timers.size, getEventListeners(signal, 'abort')]).toEqual([1, 0, []])
  })

  it('says what was missing', async () => {
    const deadline = { timeoutMs: 1, giveUp: () => timedOut(1, 'a reply') }
    await expect(waitFor(deadline, () => undefined)).rejects.toThrow('waited 1ms for a reply')
    const limits = { timeoutMs: 2, intervalMs: 1, missing: () => 'a file' }
    await expect(poll(() => false, limits)).rejects.toThrow('waited 2ms for a file')
  })
})
