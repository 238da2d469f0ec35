import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, describe, expect, it } from 'vitest'

const scratch = mkdtempSync(join(tmpdir(), 'parity-'))
afterAll(() => rmSync(scratch, { recursive: true }))

// In processes of their own, as a test runner changes timers and import().
const answersOf = async (where) => {
  const args = ['test/parity/answers.mjs', where, scratch]
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout)
}
const { programs: realOrders, ...real } = await answersOf('real')
const { programs: simulatedOrders, ...simulated } = await answersOf('sim')

describe('the simulator answers as Node does', () => {
  it.each(Object.keys(real))('%s', (probe) => {
    expect(simulated[probe]).toEqual(real[probe])
  })

  it('drawn programs of timers, immediates, ticks and promises', () => {
    expect(realOrders.flat().length).toBeGreaterThan(1000)
    expect(simulatedOrders).toEqual(realOrders)
  })
})
