import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { runScenario } from 'turncoat'
import { expect, onTestFinished, test } from 'vitest'
import scenario from '../fixtures/chatter.js'

test.each(['chainsafe', 'libp2p'])('a fresh process repeats a run on %s', async (router) => {
  const out = mkdtempSync(join(tmpdir(), 'turncoat-replay-'))
  onTestFinished(() => rmSync(out, { recursive: true }))
  await runScenario(scenario, { seed: 8, router })
  const here = await runScenario(scenario, { seed: 7, router })
  const { stdout } = await promisify(execFile)(process.execPath, [
    ...['dist/cli/main.js', 'run', 'test/fixtures/chatter.ts', '--json'],
    ...['--seed', '7', '--router', router, '--out', out],
  ])
  expect(JSON.parse(stdout)).toMatchObject({ verdict: 'pass', traceDigest: here.traceDigest })
})
