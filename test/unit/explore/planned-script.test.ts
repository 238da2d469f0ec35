import { never } from 'turncoat'
import { explore } from 'turncoat/explore'
import { expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'

it('blames no script for a call that a planned crash cuts short before it is awaited', async () => {
  const engine = ({ clock, observe }) => ({
    async work() {
      observe('began')
      await clock.sleep('1s')
    },
  })
  const scenario = withEngine(engine, {
    async script(net) {
      const working = net.call('peer-0', 'work')
      await net.runFor('3s')
      await working
    },
    checks: [never('drops', ({ kind }) => kind === 'drop')],
  })
  const { errors, notes } = await explore(scenario, { runs: 20, faults: ['crash'], workers: 1 })
  expect(errors).toBe(0)
  expect(notes.join()).toMatch(/stopped the script: peer-0 went down before it answered "work"/)
})
