import { clientRequest, defineScenario, messages, runScenario, until } from 'turncoat'
import type { Attack, ScenarioSetup } from 'turncoat'
import type { PbftMessage } from 'turncoat/protocols'
import { describe, expect, it } from 'vitest'
import type { Of } from '../../../src/protocols/pbft/messages.js'
import { pbftScenario } from '../../../src/protocols/pbft/scenarios.js'

type Changes = Partial<ScenarioSetup<PbftMessage>>

/** The built-in scenario, with a bug planted and an attack added. */
async function run(bug: string, changes: Changes) {
  const params = { nodes: 4, clients: 2, requests: 3, batchSize: 1, bug }
  const setup = (await pbftScenario.build(params, 1)) as unknown as ScenarioSetup<PbftMessage>
  const scenario = defineScenario({ name: bug, ...setup, ...changes })
  const result = await runScenario(scenario, { runtime: 'sim' })
  const broken = result.checks.filter(({ held }) => !held).map(({ name }) => name)
  return { ...result, broken }
}

/** The primary changes its second pre-prepare, for replica-3 only. */
const oneLie = (change: (message: Of<'pre-prepare'>) => Partial<Of<'pre-prepare'>>): Changes => ({
  nodes: { replica: { count: 4, corrupt: [0] } },
  attacker: (attack: Attack<PbftMessage>) =>
    attack.onEgress('pre-prepare', (event) => {
      const { message } = event
      if (message.sequence !== 2 || event.method !== 'publish') return event.pass()
      event.send({ to: ['replica-1', 'replica-2'] })
      event.send({ to: ['replica-3'], message: { ...message, ...change(message) } })
    }),
})

const attacks: { bug: string; breaks: string; changes: Changes }[] = [
  { bug: 'wrong-sequence', breaks: 'agreement', changes: oneLie(() => ({ sequence: 1 })) },
  {
    bug: 'unchecked-digest',
    breaks: 'validity',
    changes: oneLie(({ requests }) => ({
      requests: requests.map((request) => ({ ...request, data: clientRequest('thief', 0).data })),
    })),
  },
  {
    bug: 'lost-prepared',
    breaks: 'agreement',
    // Only replica-1 learns that the first batch is decided, and then it leads the next view.
    changes: {
      faults: [
        until('5s')
          .when(
            messages()
              .ofType('commit')
              .withEpoch(0)
              .not(messages().to('replica-1').withSequence(1)),
          )
          .drop(),
      ],
    },
  },
]

describe.each(attacks)('the planted bug $bug', ({ bug, breaks, changes }) => {
  it(`breaks ${breaks} under attack`, async () => {
    const { broken, faults } = await run(bug, changes)
    expect(faults[0]?.hits).toBeGreaterThan(0)
    expect(broken).toContain(breaks)
  })

  it('is what the attack needs: correct PBFT withstands it', async () => {
    const { verdict, reason, faults } = await run('none', changes)
    expect(faults[0]?.hits).toBeGreaterThan(0)
    expect(verdict, reason).toBe('pass')
  })

  it('is harmless without faults', async () => {
    const { verdict, reason } = await runScenario(pbftScenario, { params: { bug, requests: 15 } })
    expect(verdict, reason).toBe('pass')
  })
})
