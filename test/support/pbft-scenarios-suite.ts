import { assertScenario, type RuntimeName, type TraceEvent } from 'turncoat'
import { expect, it } from 'vitest'

/** The built-in PBFT scenarios, which must show the same on every runtime. */
export function testPbftScenarios(runtime: RuntimeName): void {
  async function run(name: string) {
    const events: TraceEvent[] = []
    const result = await assertScenario(name, { runtime, onEvent: (event) => events.push(event) })
    const held = Object.fromEntries(result.checks.map((check) => [check.name, check.held]))
    const observed = (node: string, label: string) =>
      events.filter((e) => e.kind === 'observe' && e.node === node && e.label === label)
    return { ...result, events, held, observed }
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
