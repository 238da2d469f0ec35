import { copyFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { explore } from 'turncoat/explore'
import { expect, it } from 'vitest'
import { scratchFolder } from '../support/scratch.js'

it('finds twins that fork a program, repeats the failure, and says how often its plan fails', async () => {
  const folder = scratchFolder()
  const scenario = join(folder, 'scenario.ts')
  const unaided = readFileSync('templates/program/scenario.ts', 'utf8').replace(
    /^ *(twins|faults): .*\n/gm,
    '',
  )
  writeFileSync(scenario, unaided)
  copyFileSync('templates/program/peer.mjs', join(folder, 'peer.mjs'))

  const result = await explore(scenario, {
    faulty: 2,
    faults: ['partition'],
    window: '2s',
    budget: '3m',
  })
  expect(result).toMatchObject({ verdict: 'fail', search: { runtime: 'process' } })
  const { symptom, plan, repeats } = result.smallest
  expect([symptom, plan.twins.length]).toEqual(['agreement', 2])
  expect(repeats.failed).toBeGreaterThan(0)
})
