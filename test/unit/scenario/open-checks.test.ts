import { agreement, defineMessages, defineProtocol, defineScenario, eventually } from 'turncoat'
import { expectBroken, observed, runScenario } from 'turncoat'
import { expect, it } from 'vitest'
import { runCases } from '../../../src/cli/junit.js'

const protocol = defineProtocol({
  name: 'selfish',
  messages: defineMessages({}),
  channels: {},
  roles: {
    peer({ self, clock, observe }) {
      observe('commit', { key: 0, value: self.name })
      clock.after('1s', () => observe('done'))
    },
  },
})

const run = (stopWhenBroken) =>
  runScenario(
    defineScenario({
      name: 'two-breaks',
      runtime: 'sim',
      protocol,
      nodes: { peer: { count: 2 } },
      until: '2s',
      stopWhenBroken,
      checks: [agreement('commit'), eventually('done', observed('done'))].map((check) =>
        expectBroken(check),
      ),
    }),
  )

it('leaves an expected break open when another one stops the run', async () => {
  const result = await run(true)
  expect(result).toMatchObject({ verdict: 'pass', end: 'broken' })
  expect(result.checks[1]).toMatchObject({ name: 'done', inconclusive: true })
  expect(runCases(result).filter(({ problem }) => problem)).toEqual([])
})

it('misses that break in a run which goes on', async () => {
  const result = await run(false)
  expect(result).toMatchObject({
    verdict: 'fail',
    reason: expect.stringContaining('"done" did not break'),
  })
})
