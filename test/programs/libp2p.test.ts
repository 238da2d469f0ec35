import { assertScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { traced } from '../support/events.js'
import goGossip, { withApp } from './fixtures/go-gossip.js'
import { useGoPrograms } from './support.js'

const QUIC = 'github.com/libp2p/go-libp2p/p2p/transport/quic/cmd'
useGoPrograms([`${QUIC}/server`, `${QUIC}/client`, './subscriber'], { cwd: 'test/interop/go-peer' })

it('cuts QUIC one way', async () => {
  const { pick } = await traced('examples/programs/quic/scenario.ts', {}, assertScenario)
  expect(
    pick('observe', 'echo')
      .map(({ data }) => data.answered)
      .sort(),
  ).toEqual([false, false, true, true, true])
  for (const hit of pick('fault')) expect(hit).toMatchObject({ peer: 'peer-0', node: 'peer-1' })
})

it.each([
  [true, 'fail'],
  [false, 'pass'],
])("lets a corrupt engine attack Go's gossipsub (lying: %s)", async (lie, expected) => {
  const { verdict, reason, pick } = await traced(goGossip, { params: { lie } })
  expect(verdict, reason).toBe(expected)
  if (lie) expect(reason).toContain('agreement')
  expect(pick('attack').length).toBeGreaterThan(0)
  expect(pick('observe', 'block').map(({ data }) => data.value)).not.toContain('forged')
})

it("joins an application to Go's gossipsub, and cuts the link between them", async () => {
  const { pick } = await traced(withApp, {}, assertScenario)
  expect(pick('observe', 'block', 'go-0')[0].data).toEqual({ key: 'app-0', value: 'tea' })
  expect(pick('fault')).toContainEqual(expect.objectContaining({ type: 'packets', peer: 'app-0' }))
})
