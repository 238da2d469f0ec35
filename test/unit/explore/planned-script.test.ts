import { never } from 'turncoat'
import { explore } from 'turncoat/explore'
import { expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'

const engine = ({ clock, observe }) => ({
  async work() {
    observe('began')
    await clock.sleep('1s')
  },
})

const searchWith = (script) =>
  explore(withEngine(engine, { script, checks: [never('drops', ({ kind }) => kind === 'drop')] }), {
    runs: 20,
    faults: ['crash'],
    workers: 1,
  })

it('blames no script for a call that a planned crash cuts short before it is awaited', async () => {
  const { errors, notes } = await searchWith(async (net) => {
    const working = net.call('peer-0', 'work')
    await net.runFor('3s')
    await working
  })
  expect(errors).toBe(0)
  expect(notes.join()).toMatch(/stopped the script: peer-0 went down before it answered "work"/)
})

it.each(['10ms', '3s'])(
  'counts no run as passed whose call failed unawaited, in a script of %s',
  async (length) => {
    const { errors, failures, notes } = await searchWith(async (net) => {
      void net.call('peer-0', 'work')
      await net.runFor(length)
    })
    expect([errors, failures]).toEqual([0, 0])
    expect(notes.join()).toMatch(/failed under the planned faults, and the script never awaited it/)
  },
)

it.each([0, 3000])('passes a script that catches the failure after %d ms', async (afterMs) => {
  let caught = 0
  const { verdict, inconclusive } = await searchWith(async (net) => {
    const working = net.call('peer-0', 'work')
    await net.runFor(afterMs)
    try {
      await working
    } catch {
      caught++
    }
  })
  const idle = await searchWith(async () => undefined)
  expect(caught).toBeGreaterThan(0)
  expect(verdict).toBe('pass')
  expect(inconclusive).toBeLessThanOrEqual(idle.inconclusive)
})
