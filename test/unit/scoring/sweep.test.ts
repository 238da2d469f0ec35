import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { defineScenario, z } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { prepare } from '../../../src/api.js'
import { planSweep } from '../../../src/cli/sweep/plan.js'
import { sweepCsv, sweepTable } from '../../../src/cli/sweep/table.js'
import { relay } from '../../fixtures/relay.js'
import { turncoat } from '../../support/cli.js'
import { useScratch } from '../../support/scratch.js'

const EXAMPLE = 'examples/experiment.yaml'
const { folder } = useScratch()
const plan = (set, target = EXAMPLE) => planSweep(set, (params) => prepare(target, { params }))

describe('a list in --set', () => {
  it('gives every combination', async () => {
    const { swept, runs } = await plan({
      preset: 'lotus, prysm',
      warmup: '1s',
      'overlay.D': '[6,7]',
    })
    expect(swept).toEqual(['preset', 'overlay.D'])
    expect(runs.map((run) => Object.values(run).join(' '))).toEqual([
      'lotus 1s 6',
      'lotus 1s 7',
      'prysm 1s 6',
      'prysm 1s 7',
    ])
  })

  it('stays whole where a list or text is wanted', async () => {
    const set = { observers: '[honest-0,honest-1]', name: 'a, b', scoring: 'on,off' }
    expect((await plan(set)).swept).toEqual(['scoring'])
    const { runs } = await plan({ observers: '[honest-0,honest-1],honest' })
    expect(runs).toEqual([{ observers: '[honest-0,honest-1]' }, { observers: 'honest' }])
  })

  it("sweeps any scenario's parameters", async () => {
    const params = { n: z.number().default(1) }
    const scenario = defineScenario({ name: 'n', runtime: 'sim', params }, () => ({
      protocol: relay(),
      nodes: { peer: { count: 2 } },
    }))
    expect((await plan({ n: '1,2' }, scenario)).runs).toEqual([{ n: '1' }, { n: '2' }])
  })

  it.each([
    [{ preset: 'lotus,prism' }, /--set preset: .*did you mean "prysm"/],
    [{ preset: 'lotus,' }, /no value/],
    [{ 'groups.honest.count': '1,000' }, /ambiguous/],
    [{ a: '1,'.repeat(40) + '1', b: '1,'.repeat(40) + '1' }, /1681 runs, and the limit is 1000/],
  ])('%j is refused before any run', async (set, message) => {
    await expect(plan(set)).rejects.toThrow(message)
  })
})

it("keeps a user's text as text in the CSV and in the table", () => {
  const run = {
    scenario: '=1+1',
    seed: 1,
    verdict: 'pass',
    checks: [],
    reason: 'a "b", c;@d',
    set: { x: '-5', y: ' -cmd', z: '\x1b[2J\n+1' },
    metrics: { score: -1.5e-7 },
  }
  expect(sweepCsv([run]).split('\r\n')).toEqual([
    '\ufeffrun,scenario,x,y,z,seed,verdict,score,reason',
    `1,'=1+1,-5,' -cmd,\\u001b[2J\\u000a+1,1,pass,-1.5e-7,"a ""b"", c;'@d"`,
    '',
  ])
  expect(sweepTable([run]).join('')).not.toMatch(/\p{Cc}/u)
})

describe('turncoat run', () => {
  it('compares the example with its control, and exits with the worst verdict', () => {
    const out = join(folder, 'table')
    const { status, stdout } = turncoat('run', EXAMPLE, '--set', 'scoring=on,off', '--out', out)
    expect(stdout).toMatch(/^run +scoring +seed +verdict +deliveryRate +attackerMeshShare/)
    expect(stdout).toMatch(/^1 +on +1 +pass +1 +0 /m)
    expect(stdout).toMatch(/^2 +off +1 +fail +1 +0\.\d+ /m)
    expect(status).toBe(1)
    expect(readFileSync(join(out, 'sweep.csv'), 'utf8')).toMatch(/\r\n2,invalid-blocks,off,1,fail,/)
    expect(existsSync(join(out, '2', 'trace.pb.gz'))).toBe(true)
  })

  it('sweeps seeds, warns once on standard error, and keeps standard output JSON', () => {
    const sets = ['duration=1s', 'topics.blocks.scoring=off', 'pass=null'].flatMap((set) => [
      '--set',
      set,
    ])
    const args = [...sets, '--seed', '3,4', '--json', '--out', join(folder, 'json')]
    const { status, stdout, stderr } = turncoat('run', EXAMPLE, ...args)
    const { verdict, runs } = JSON.parse(stdout)
    expect([status, verdict, ...runs.map(({ seed }) => seed)]).toEqual([0, 'pass', 3, 4])
    expect(stderr).toMatch(/^warning: examples.experiment.yaml:\d+: topics.blocks: [^\n]*\n$/)
  })
})
