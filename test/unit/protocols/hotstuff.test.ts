import { after, agreement, assertScenario, defineScenario, finishes } from 'turncoat'
import { integrity, messages, never, observed, until, when } from 'turncoat'
import { hotstuff } from 'turncoat/protocols'
import { describe, expect, it } from 'vitest'

const reached = (height, options) =>
  observed('commit', { where: ({ data }) => data.key >= height, ...options })

/** Resolves with the types of message that were delivered, if every check held and fault fired. */
async function play({ checks = [], ...setup }) {
  const scenario = defineScenario({
    name: 'hotstuff-case',
    protocol: hotstuff,
    nodes: { replica: { count: 4 } },
    until: reached(8),
    checks: [agreement('commit'), integrity('commit'), finishes({ within: '60s' }), ...checks],
    ...setup,
  })
  const types = new Set()
  const onEvent = ({ kind, type }) => kind === 'deliver' && types.add(type)
  await assertScenario(scenario, { runtime: 'sim', onEvent })
  return types
}

describe('HotStuff', () => {
  it('needs only proposals and votes when nothing goes wrong', async () => {
    expect(await play({})).toEqual(new Set(['proposal', 'vote']))
  })

  it.each([0, 1, 2, 3])('goes on with replica-%i down for good', async (position) => {
    const down = `replica-${position}`
    const types = await play({ faults: [after(1).crash(down)], until: reached(8, { atLeast: 3 }) })
    expect(types).toContain('timeout')
  })

  it('commits nothing without a quorum, and resumes with one', async () => {
    const early = never('early', ({ kind, timeMs }) => kind === 'observe' && timeMs < 5000)
    await play({ faults: [until('5s').partition([['replica-0', 'replica-1']])], checks: [early] })
  })

  it('fetches more blocks than one reply holds', async () => {
    const cutOff = until(reached(70, { atLeast: 3 })).partition([['replica-3']])
    expect(await play({ faults: [cutOff], until: reached(72) })).toContain('blocks')
  })

  it('keeps its chain when every replica crashes at once', async () => {
    const all = [0, 1, 2, 3].map((position) => `replica-${position}`)
    await play({
      faults: [
        after(reached(4))
          .until('1s')
          .crash(...all),
      ],
    })
  })

  it('goes on under steady loss', async () => {
    await play({ faults: [when(messages().atPercent(10)).drop()] })
  })

  it.each([
    ['too few votes', (votes) => votes.slice(1)],
    ['one vote three times', ([vote]) => [vote, vote, vote]],
    [
      'votes that their signers did not sign',
      (votes) => votes.map((vote) => ({ ...vote, signature: votes[0].signature })),
    ],
  ])('does not vote on a certificate with %s', async (_, forge) => {
    // replica-0 leads rounds 1 and 2, so nobody else has seen round 1's certificate.
    const attacker = (attack) =>
      attack.onEgress('proposal', (event) => {
        const { round, justify } = event.message
        if (round !== 2) return event.pass()
        event.send({
          message: { ...event.message, justify: { ...justify, votes: forge(justify.votes) } },
        })
      })
    const votesInRoundTwo = never('fooled', ({ kind, type, node, payload }) => {
      const isVote = kind === 'send' && type === 'vote' && node !== 'replica-0'
      return isVote && hotstuff.messages.decode(payload).round === 2
    })
    const nodes = { replica: { count: 4, corrupt: [0] } }
    await play({ nodes, attacker, checks: [votesInRoundTwo] })
    await expect(play({ checks: [votesInRoundTwo] })).rejects.toThrow(/"fooled" broke/)
  })
})
