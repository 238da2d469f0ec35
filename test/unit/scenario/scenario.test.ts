import {
  after,
  agreement,
  assertScenario,
  defineScenario,
  eventually,
  observed,
  RunEndedError,
  runScenario,
  ScenarioFailedError,
  startTestnet,
} from 'turncoat'
import { explore } from 'turncoat/explore'
import { describe, expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'
import relay from '../../fixtures/relay.js'

describe('running from a test', () => {
  it('fails with a message that names the nodes and the line that repeats it', async () => {
    const run = assertScenario(relay, { runtime: 'sim', seed: 3, params: { lie: true } })
    await expect(run).rejects.toThrow(ScenarioFailedError)
    await expect(run).rejects.toThrow(/peer-\d has lie|but peer-2 has lie/)
    await expect(run).rejects.toThrow(
      'turncoat run test/fixtures/relay.ts --runtime sim --seed 3 --set lie=true',
    )
  })

  it('says to export a scenario that was made inline', async () => {
    await expect(
      runScenario(
        withEngine(() => {}),
        { runtime: 'process' },
      ),
    ).rejects.toThrow(/export it/)
  })

  it('reads parameters as a person types them', async () => {
    const sent = async (params) =>
      (await runScenario(relay, { runtime: 'SIM', params })).faults[0].hits
    expect(await sent({ rounds: '2', lie: 'OFF' })).toBe(4)
    await expect(sent({ ronds: 2 })).rejects.toThrow(/did you mean "rounds"/)
    await expect(sent({ rounds: '2.5' })).rejects.toThrow(/"2.5" cannot be the rounds/)
  })

  it.each([
    [{ cheks: [] }, /unknown key "cheks"; did you mean "checks"/],
    [{ network: { topolgy: 'ring' } }, /did you mean "topology"/],
    [{ nodes: { peer: { count: 2, corupt: [0] } } }, /did you mean "corrupt"/],
    [{ nodes: { peer: { count: 2, corrupt: [2] } } }, /positions from 0 to 1/],
    [{ nodes: { pear: { count: 2 } } }, /no role "pear"/],
    [{ nodes: { peer: { count: 1e9 } } }, /from 1 to 20000 members/],
    [{ nodes: { '../x': { count: 1, role: 'peer' } } }, /cannot name a group/],
    [{ attacker() {} }, /no corrupt node/],
    [{ until: undefined }, /never ends/],
    [{ until: '5 parsecs' }, /"until" of the scenario "inline": .* not a duration/],
    [{ until: [observed('x')] }, /"until" .* must be one condition/],
    [{ checks: agreement('x') }, /"checks" .* must be a list/],
    [{ runtme: 'sim' }, /did you mean "runtime"/],
    [{ attacker: { onEgress() {} } }, /"attacker" .* must be a function/],
    [{ checks: [agreement] }, /"checks" .* must be a list/],
    [{ nodes: { peer: 4 } }, /such as { count: 4 }/],
  ])('refuses %j', async (setup, error) => {
    await expect(runScenario(withEngine(() => {}, setup))).rejects.toThrow(error)
  })

  it('refuses an unknown option, and a condition that needs no node or too many', async () => {
    await expect(runScenario(relay, { sead: 2 })).rejects.toThrow(/did you mean "seed"/)
    for (const options of [{ atLeast: 0 }, { atLeast: 3 }, { by: [] }, { count: NaN }]) {
      const checks = [eventually('e', observed('x', options))]
      await expect(runScenario(withEngine(() => {}, { checks }))).rejects.toThrow(
        /asks for a count/,
      )
    }
  })

  it('refuses what is no scenario, and a seed that no command could repeat', async () => {
    await expect(runScenario(undefined)).rejects.toThrow(/undefined is no scenario/)
    await expect(runScenario(relay, { runtime: 'sim', seed: -1 })).rejects.toThrow(/from 0 up/)
  })

  it('refuses an unknown option of a search and of the verbs of a testnet', async () => {
    await expect(explore(relay, { strategy: 'seeds', rusn: 1 })).rejects.toThrow(/mean "runs"/)
    expect(() => after(0).delay(1, { remange: true })).toThrow(/mean "remangle"/)
    await using net = await startTestnet(relay, { runtime: 'sim' })
    await expect(net.waitFor(observed('x'), { timout: 1 })).rejects.toThrow(/mean "timeout"/)
    await expect(net.partition([['peer-0']], { oneway: true })).rejects.toThrow(/mean "oneWay"/)
    await net.stop()
    await expect(net.kill('peer-0')).rejects.toThrow(RunEndedError)
  })

  it('warns of an option that the runtime has no use for', async () => {
    const warnings = []
    await runScenario(relay, {
      runtime: 'sim',
      router: 'libp2p',
      onWarning: (w) => warnings.push(w),
    })
    expect(warnings).toEqual([expect.stringContaining('sim has no router')])
  })

  it('reports a scenario whose function throws', async () => {
    const broken = defineScenario({ name: 'broken' }, () => null.oops)
    await expect(runScenario(broken, { runtime: 'sim' })).rejects.toThrow(/"broken" threw/)
  })
})
