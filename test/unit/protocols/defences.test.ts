import { describe, expect, it } from 'vitest'
import { SenderWindow } from '../../../src/network/inbound/duplicates.js'
import { withEngine } from '../../fixtures/engines.js'
import { traced } from '../../support/events.js'

const reply = (round) => ({ type: 'reply', round })

describe("a sender's window", () => {
  it('takes any order, and drops repeats and what it has forgotten', () => {
    const window = new SenderWindow(3)
    const admit = (...counters) => counters.map((counter) => window.admit(0, counter))
    expect(admit(900, 5, 5)).toEqual([undefined, undefined, 'duplicate'])
    expect(admit(902, 901, 900, 5, 899, 903)).toEqual([
      undefined,
      undefined,
      'duplicate',
      'stale',
      'stale',
      undefined,
    ])
  })

  it('starts afresh for a new incarnation, and drops the old one', () => {
    const window = new SenderWindow(3)
    const verdicts = [window.admit(0, 1), window.admit(1, 1), window.admit(0, 2)]
    expect(verdicts).toEqual([undefined, undefined, 'stale'])
  })
})

describe('reports', () => {
  // peer-1 sends once a second; peer-0 reports it `reports` times at each of the given times.
  const engine =
    (reports, ...timesMs) =>
    ({ self, network, clock }) => {
      const conduit = network.register('notes', () => {})
      if (self.name === 'peer-1')
        return void clock.every('1s', () => conduit.unicast(reply(1), 'peer-0'))
      for (const atMs of timesMs) {
        clock.after(atMs, () => {
          for (let n = 0; n < reports; n++)
            conduit.reportMisbehavior({ origin: 'peer-1', reason: 'spam' })
        })
      }
    }
  const seconds = (result, label) =>
    result.pick('defence', label).map(({ timeMs }) => timeMs / 1000)

  it('ban at the 101st, for 88 s at first and ten times as long the next time', async () => {
    expect(seconds(await traced(withEngine(engine(100, 0))), 'ban')).toEqual([])
    const result = await traced(withEngine(engine(101, 0, 100_000), { until: '20m' }))
    expect([seconds(result, 'ban'), seconds(result, 'unban')]).toEqual([
      [0, 100],
      [88, 973],
    ])
    expect(result.drops['banned-origin']).toBe(87 + 873)
  })

  it('cost nothing when they are switched off', async () => {
    const result = await traced(withEngine(engine(500, 0), { network: { misbehavior: false } }))
    expect([seconds(result, 'ban'), result.drops]).toEqual([[], {}])
  })
})

describe('bounds', () => {
  const flood =
    (processor) =>
    async ({ self, network, clock }) => {
      const conduit = network.register('notes', () => processor?.(clock))
      if (self.name === 'peer-0') return
      for (let round = 0; round < 30; round++) await conduit.unicast(reply(round), 'peer-0')
      clock.after('30s', () => conduit.unicast(reply(99), 'peer-0'))
    }

  it('locks out a member that unicasts too fast, and lets it back', async () => {
    const network = { linkJitter: 0, unicastRateLimit: { messagesPerSecond: 10 } }
    const result = await traced(withEngine(flood(), { network }))
    expect(result.metrics.delivered).toBe(11)
    expect(result.drops).toEqual({ 'rate-limit': 1, 'banned-origin': 19 })
    expect((await traced(withEngine(flood()))).metrics.delivered).toBe(31)
  })

  it('counts what a full inbound queue drops', async () => {
    const slow = flood((clock) => clock.sleep('1s'))
    const result = await traced(withEngine(slow, { network: { inboundQueueSize: 4 } }))
    expect([result.metrics.delivered, result.drops]).toEqual([6, { 'queue-full': 25 }])
  })
})

describe('unsigned gossip', () => {
  const engine = async ({ self, network, observe }) => {
    const conduit = network.register('notes', (_, { origin }) => observe('origin', { origin }))
    if (self.name === 'peer-0') for (let n = 0; n < 10; n++) await conduit.publish(reply(1))
  }
  const network = { signedGossip: false }

  it('delivers ten equal payloads, with no origin', async () => {
    const result = await traced(withEngine(engine, { network }))
    expect(result.pick('observe').map(({ data }) => data.origin)).toEqual(Array(10).fill(null))
  })

  it('delivers one of them on a channel that tells duplicates by payload', async () => {
    const result = await traced(
      withEngine(engine, { network, channels: { notes: { duplicates: 'payload' } } }),
    )
    expect([result.metrics.delivered, result.drops]).toEqual([1, { duplicate: 9 }])
  })
})
