import { after, messages, startups, until, when, type Rule } from 'turncoat'
import { createPbft, pbftSafety, Recorder, type Spec } from 'turncoat/protocols'
import { describe, expect, it } from 'vitest'

interface Case {
  name: string
  /** Nodes, clients, and requests for each client. */
  size: [number, number, number]
  spec?: Partial<Spec>
  fault?: Rule
  /** The run must drain within this many steps, and take at least half of them. */
  budget: number
  /** The nodes that must transfer state. No other may. */
  transfers?: string[] | 'any'
  /** Who leads in the end. */
  primary?: string
}

const checkpointFrom = (node: string) => messages().from(node).ofType('checkpoint').withSequence(20)

// The integration cases of MirBFT's state machine, in their order.
const cases: Case[] = [
  { name: 'one node', size: [1, 1, 100], budget: 45 },
  { name: 'one node, large batches', size: [1, 1, 100], spec: { batchSize: 20 }, budget: 5 },
  { name: 'one node, four clients', size: [1, 4, 100], budget: 200 },
  { name: 'four nodes', size: [4, 1, 100], budget: 4000 },
  { name: 'four nodes, four clients', size: [4, 4, 100], budget: 16_000 },
  { name: 'four nodes, large batches', size: [4, 4, 100], spec: { batchSize: 20 }, budget: 750 },
  {
    name: 'the client ignores the primary',
    size: [4, 1, 100],
    spec: { clientsIgnore: ['replica-0'] },
    budget: 4500,
  },
  {
    name: 'the primary crashes at its first checkpoint',
    size: [4, 4, 100],
    fault: after(checkpointFrom('replica-0')).until(10).crash('replica-0'),
    budget: 16_000,
  },
  {
    name: 'the primary is silenced',
    size: [4, 4, 20],
    fault: when(messages().from('replica-0')).drop(),
    budget: 4500,
    primary: 'replica-1',
  },
  {
    name: 'a backup is silenced',
    size: [4, 4, 20],
    fault: when(messages().from('replica-3')).drop(),
    budget: 3500,
  },
  {
    name: 'a backup starts late',
    size: [4, 4, 20],
    fault: until(checkpointFrom('replica-1'))
      .when(startups().to('replica-3'))
      .delay(500, { remangle: true }),
    budget: 3200,
    transfers: ['replica-3'],
  },
  {
    name: '2% of messages are lost',
    size: [4, 4, 100],
    fault: when(messages().atPercent(2)).drop(),
    budget: 20_000,
    transfers: 'any',
  },
  {
    name: '70% of the prepares of two nodes are lost',
    size: [4, 4, 20],
    fault: when(messages().ofType('prepare').from('replica-0', 'replica-1').atPercent(70)).drop(),
    budget: 3500,
  },
  { name: 'small jitter', size: [4, 4, 20], fault: when(messages()).jitter(30), budget: 8000 },
  {
    name: 'large jitter',
    size: [4, 4, 20],
    fault: when(messages()).jitter(1000),
    budget: 16_000,
    transfers: 'any',
  },
  {
    name: '75% of messages come twice',
    size: [4, 4, 20],
    fault: when(messages().atPercent(75)).duplicate(300),
    budget: 5500,
  },
]

function recorderOf([nodeCount, clientCount, requestsPerClient]: Case['size'], spec = {}) {
  const recorder = new Recorder({
    protocol: createPbft,
    nodeCount,
    clientCount,
    requestsPerClient,
    ...spec,
  })
  recorder.checks = pbftSafety()
  return recorder
}

describe("MirBFT's integration cases", () => {
  it.each(cases)('$name', async ({ name, size, spec, fault, budget, transfers = [], primary }) => {
    const recorder = recorderOf(size, spec)
    if (fault) recorder.faults.push(fault)
    let crashes = 0
    const recording = await recorder.recording({
      onEvent: ({ kind }) => (crashes += kind === 'crash' ? 1 : 0),
    })
    const steps = await recording.drainClients(budget)
    const result = await recording.stop()

    expect(steps).toBeGreaterThanOrEqual(budget / 2)
    expect(result.verdict, result.reason).toBe('pass')
    expect(result.checks).toContainEqual(expect.objectContaining({ name: 'agreement', held: true }))
    expect(result.faults.map(({ hits }) => hits > 0)).toEqual(fault ? [true] : [])
    expect(crashes).toBe(name.includes('crashes') ? 1 : 0)
    for (const [node, { stateTransfers, observed }] of recording.nodes) {
      if (transfers !== 'any')
        expect(stateTransfers.length > 0, node).toBe(transfers.includes(node))
      // Nobody observes a view while the first one lasts.
      expect(observed.get('view'), node).toEqual(primary && { view: 1, primary })
    }
  })
})

// Any change to the protocol or the simulator moves these. Check that it was meant, then update them.
describe('exact counts', () => {
  it('four nodes drain four clients of 200 requests', async () => {
    const recording = await recorderOf([4, 4, 200]).recording()
    expect(await recording.drainClients(50_000)).toBe(25_516)
    for (const status of (await recording.status()).slice(0, 4)) {
      expect(status).toMatch(/view: 0, .*executed: 800, .*hash: 0d67a28e32be9516/)
    }
    expect((await recording.stop()).verdict).toBe('pass')
  })

  it('one node drains three requests', async () => {
    const recording = await recorderOf([1, 1, 3]).recording()
    // The requests arrive, the primary cuts its batches, and its disk syncs them.
    expect(await recording.drainClients(100)).toBe(3)
    expect((await recording.stop()).verdict).toBe('pass')
  })
})
