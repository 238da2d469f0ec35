import { assertScenario, type RuntimeName } from 'turncoat'
import { expect, it } from 'vitest'
import { traced } from './events.js'

/** The built-in PBFT scenarios, which must show the same on every runtime. */
export function testPbftScenarios(runtime: RuntimeName): void {
  async function run(name: string) {
    const result = await traced(name, { runtime }, assertScenario)
    const held = Object.fromEntries(result.checks.map((check) => [check.name, check.held]))
    const observed = (node: string, label: string) => result.pick('observe', label, node)
    return { ...result, held, observed }
  }

  it('pbft commits every request', async () => {
    const { held, observed } = await run('pbft')
    expect(held).toEqual({ agreement: true, validity: true, integrity: true, progress: true })
    expect(observed('replica-0', 'commit').length).toBeGreaterThan(0)
  })

  it('lying-leader is replaced, and the others agree', async () => {
    const { held, faults } = await run('lying-leader')
    expect(faults[0]?.hits).toBeGreaterThan(0)
    expect(held).toMatchObject({ agreement: true, 'view-change': true })
  })

  it('lying-pair breaks agreement', async () => {
    const { held, faults } = await run('lying-pair')
    expect(faults[0]?.hits).toBeGreaterThan(0)
    expect(held).toEqual({ agreement: false, validity: true, integrity: true })
  })

  it('partition-heal: the minority waits, and then fetches a snapshot', async () => {
    const { held, faults, observed } = await run('partition-heal')
    expect(faults[0]?.hits).toBeGreaterThan(0)
    expect(held).toMatchObject({ 'minority-waits': true, 'catches-up': true })
    expect(observed('replica-0', 'state-transfer').length).toBeGreaterThan(0)
  })

  it('crash-restart: the replica comes back with what it had', async () => {
    const { held, events, observed } = await run('crash-restart')
    expect(events.filter(({ kind }) => kind === 'crash')).toHaveLength(1)
    expect(held).toMatchObject({ recovers: true, durability: true })
    const [recovery] = observed('replica-1', 'recovered')
    expect((recovery?.data as { accepted: number }).accepted).toBeGreaterThanOrEqual(20)
  })
}
