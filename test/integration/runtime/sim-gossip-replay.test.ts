import { runScenario } from 'turncoat'
import { expect, test } from 'vitest'
import scenario from '../../fixtures/chatter.js'
import { runCli } from '../../support/cli.js'

test.each(['chainsafe', 'libp2p'])('a fresh process repeats a run on %s', async (router) => {
  // So that this process has a past, which the fresh one lacks.
  await runScenario(scenario, { seed: 8, router })
  const here = await runScenario(scenario, { seed: 7, router })
  const args = ['run', 'test/fixtures/chatter.ts', '--seed', '7', '--router', router, '--json']
  const { stdout } = runCli(args)
  expect(JSON.parse(stdout)).toMatchObject({ verdict: 'pass', traceDigest: here.traceDigest })
})
