import { assertScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { noQuorum, oneTwin, twoTwins } from '../../examples/programs/cometbft/scenario.js'
import { traced } from '../support/events.js'
import { useCometBft } from './support.js'

useCometBft()

it('agrees and goes on committing with one twin of four', async () => {
  const { checks, faults } = await assertScenario(oneTwin)
  expect(checks[0]).toMatchObject({ name: 'agreement', held: true })
  expect(faults[0].hits).toBeGreaterThan(0)
})

it('forks with two twins and a partition', async () => {
  const { checks } = await assertScenario(twoTwins)
  expect(checks[0]).toMatchObject({ name: 'agreement', held: false })
})

it('stops committing while no side has a quorum, and resumes after the repair', async () => {
  const { pick } = await traced(noQuorum, {}, assertScenario)
  const [cut, repaired] = pick('trigger').map(({ timeMs }) => timeMs)
  const commits = pick('observe', 'commit')
  const heightAt = (atMs) =>
    Math.max(...commits.filter(({ timeMs }) => timeMs <= atMs).map(({ data }) => data.key))
  // The votes for one more block may have crossed before the cut.
  expect(heightAt(repaired)).toBeLessThanOrEqual(heightAt(cut) + 1)
  expect(heightAt(Infinity)).toBeGreaterThan(heightAt(repaired) + 2)
  expect(pick('return')[0].data.result).toMatchObject({ result: { code: 0 } })
})
