import { runScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { runExperiment } from '../../support/experiments.js'

// A stall on a busy machine is not what these tests are about, so they read metrics, not verdicts.

it('twenty honest nodes on loopback have no P6, unless the whitelist is emptied', async () => {
  const around = (count, score) =>
    runExperiment(
      {
        score,
        warmup: '0s',
        duration: '100ms',
        cooldown: '0s',
        observers: 'hub',
        topics: { blocks: { scoring: false } },
        groups: { hub: { count: 1, connections: 0 }, peer: { count, connectTo: 'hub' } },
      },
      { runtime: 'local' },
    )
  const spared = await around(19, {})
  expect(Object.keys(spared.samples('score-stats').at(-1).data)).toHaveLength(19)
  expect(spared.metrics).toMatchObject({ honestP6: 0, honestScore: 0, honestPenalised: 0 })
  const counted = await around(3, {
    IPColocationFactorWhitelist: [],
    IPColocationFactorThreshold: 1,
  })
  expect(counted.samples('score-stats').at(-1).data['peer-0'].score).toBe(-20)
})

it('the example runs as processes, which rebuild it without its file', async () => {
  const params = { 'groups.honest.count': 2, 'groups.spammer.count': 1, duration: '4s' }
  const result = await runScenario('examples/experiment.yaml', { runtime: 'process', params })
  expect(result.end, result.reason).toBe('finished')
  expect(new Set(result.nodes.map(({ pid }) => pid)).size).toBe(3)
  expect(result.warnings).toEqual([
    expect.stringMatching(/experiment.yaml:\d+: latency: .*real links/),
  ])
  expect(result.drops['bad-body']).toBeGreaterThanOrEqual(6)
  expect(result.metrics.published).toBeGreaterThan(0)
  expect(result.metrics).toMatchObject({ deliveryRate: 1, graylistedShare: 1, honestPenalised: 0 })
})
