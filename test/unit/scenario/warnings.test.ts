import { runScenario } from 'turncoat'
import { experiment } from 'turncoat/scoring'
import { expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'

const warningsOf = async (setup) =>
  (await runScenario(withEngine(() => undefined, { until: '1s', ...setup }))).warnings

const overlay = { Dlo: 6, Dout: 4 }
const DOUT = 'overlay.Dout: the specification needs Dout <= D / 2, but Dout is 4 and D is 6'

it('warns once of an overlay that the specification forbids, wherever it is set', async () => {
  expect(await warningsOf({ network: { overlay } })).toEqual([DOUT])
  const settings = () => ({ overlay: { ...overlay } })
  expect(await warningsOf({ nodes: { peer: { count: 2, settings } } })).toEqual([DOUT])
})

it("warns of a channel's delivery threshold above its cap", async () => {
  const notes = {
    meshMessageDeliveriesWeight: -1,
    meshMessageDeliveriesDecay: 0.5,
    meshMessageDeliveriesActivation: 5000,
    meshMessageDeliveriesThreshold: 20,
    meshMessageDeliveriesCap: 10,
  }
  expect(await warningsOf({ network: { scoring: { channels: { notes } } } })).toEqual([
    expect.stringMatching(/^scoring.channels.notes.meshMessageDeliveriesThreshold: .* 20 and 10$/),
  ])
})

it("says nothing of a sound overlay, or of a corrupt node's", async () => {
  expect(await warningsOf({ network: { overlay: { D: 2 } } })).toBeUndefined()
  const liar = { count: 1, role: 'peer', corrupt: 'all', settings: { overlay } }
  expect(await warningsOf({ nodes: { peer: { count: 1 }, liar } })).toBeUndefined()
})

it('does not repeat what an experiment has warned of', async () => {
  const traffic = { blocks: { every: '1s' } }
  const given = { version: 1, groups: { honest: { count: 2 } }, traffic, duration: '1s', overlay }
  const { warnings } = await runScenario(experiment, { params: { experiment: given } })
  expect(warnings.filter((warning) => warning.includes('Dout'))).toEqual([DOUT])
})
