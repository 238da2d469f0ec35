import { assertScenario, defineScenario, messages, when } from 'turncoat'
import { createSealing, passThrough, wintermute, wintermuteDefended } from 'turncoat/protocols'
import { expect, test } from 'vitest'
import { hashOf } from '../../../src/protocols/sealing/ledger.js'
import { traced } from '../../support/events.js'

async function run(scenario, options = {}) {
  const result = await traced(scenario, { runtime: 'sim', ...options }, assertScenario)
  return { result, events: result.events, seen: (label) => result.pick('observe', label) }
}

/** A built-in scenario with some of its setup replaced. */
const variant = (base, changes) =>
  defineScenario({ name: 'variant' }, async () => ({
    ...(await base.build({ blocks: 2, chunks: 2 }, 1)),
    ...changes,
  }))

test('wintermute names the block, both results and who signed', async () => {
  const { result, seen } = await run(wintermute)
  const [{ data: forged }] = seen('forged')
  const [{ held, detail, events }] = result.checks
  expect([held, events.length]).toEqual([false, 2])
  expect(detail).toContain('false result for block 1')
  expect(detail).toContain(`${forged.originalId.slice(0, 12)}, computed by executor-2`)
  expect(detail).toContain(`${forged.resultId.slice(0, 12)}, signed by executor-0 and executor-1`)
  expect(detail.match(/chunk \d +approved by verifier-[012]/g)).toHaveLength(3)
  expect(detail).not.toContain('verifier-3')
})

test('wintermute-defended ends only when the attack has played out', async () => {
  const { events, seen } = await run(wintermuteDefended)
  const [{ data: forged }] = seen('forged')
  const gaveUp = seen('gave-up').filter(({ data }) => data.resultId === forged.resultId)
  const sent = events.filter(({ kind, type }) => kind === 'send' && type === 'approval')
  const withheld = events.filter(({ type, data }) => type === 'chunk-response' && data === 'drop')
  expect(gaveUp).toHaveLength(3 * 3)
  expect(seen('approval-counted')).toHaveLength(2 * sent.length)
  expect(withheld.length).toBeGreaterThan(0)
  expect(
    seen('sealed')
      .map(({ data }) => data.height)
      .sort(),
  ).toEqual([2, 2, 3, 3])
})

test('pass-through sees every type in both directions, and each block gets its true result', async () => {
  const { seen } = await run(passThrough)
  const pairs = new Set(seen('saw').map(({ data }) => `${data.direction} ${data.type}`))
  for (const type of ['receipt', 'approval', 'chunk-request', 'chunk-response']) {
    expect([...pairs]).toEqual(expect.arrayContaining([`egress ${type}`, `ingress ${type}`]))
  }
  const ids = (label) => new Set(seen(label).map(({ data }) => `${data.height} ${data.resultId}`))
  expect([ids('sealed'), ids('sealed').size]).toEqual([ids('executed'), 3])
})

test.each([wintermute, wintermuteDefended, passThrough])(
  '$name keeps its verdict when messages take up to three seconds',
  async (scenario) => {
    const slow = variant(scenario, { faults: [when(messages()).jitter('3s')] })
    for (let seed = 1; seed <= 5; seed++) {
      const { faults } = (await run(slow, { seed })).result
      expect(faults.map(({ hits }) => hits > 0)).toEqual([true, true])
    }
  },
)

test('an attacked run repeats exactly', async () => {
  const digest = async (seed) => (await run(wintermute, { seed })).result.traceDigest
  expect(await digest(7)).toBe(await digest(7))
  expect(await digest(8)).not.toBe(await digest(7))
})

const sealing = (attacker, corrupt) => ({
  name: 'forgeries',
  protocol: createSealing({ blocks: 1, chunks: 1 }),
  nodes: {
    executor: { count: 2, corrupt },
    verifier: { count: 3, corrupt: [0] },
    sealer: { count: 1 },
  },
  attacker,
  until: '5s',
})

test('a verifier that gets the data disproves a forgery', async () => {
  const attacker = (attack) =>
    attack.onEgress('receipt', (event) => {
      const { result } = event.message
      const chunks = [{ ...result.chunks[0], endState: hashOf('made up') }]
      event.send({ message: { type: 'receipt', result: { ...result, chunks } }, sign: true })
    })
  const { seen } = await run(defineScenario(sealing(attacker, 'all')))
  expect([seen('disproved').length, seen('sealed')]).toEqual([3, []])
})

test.each([
  ['passes it', 1, (event) => event.pass()],
  [
    'signs for another',
    0,
    (event) => event.send({ message: { ...event.message, signer: 'executor-1' } }),
  ],
  [
    'has a verifier sign',
    0,
    async (event, attack) =>
      event.send({ message: await attack.sign('verifier-0', event.message) }),
  ],
])('where the second executor %s, %i results are sealed', async (_, sealed, act) => {
  const attacker = (attack) => attack.onEgress('receipt', (event) => act(event, attack))
  const { seen } = await run(defineScenario(sealing(attacker, [0])))
  expect(seen('sealed')).toHaveLength(sealed)
})
