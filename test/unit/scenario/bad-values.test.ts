import { agreement, eventually, observed, runScenario } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'

const outcome = (setup, options) =>
  runScenario(
    withEngine(() => {}, setup),
    options,
  ).then(
    ({ verdict, reason }) => `${verdict}: ${reason}`,
    (error) => `${error.name}: ${error.message}`,
  )

describe('values that no type check has seen', () => {
  const client = { name: 'a', total: 1 }

  it.each([
    [{ network: { authorization: 'false' } }, /"network.authorization".*true or false/],
    [{ network: { inboundQueueSize: NaN } }, /"network.inboundQueueSize".*NaN/],
    [{ network: { overlay: { hartbeat: '1s' } } }, /"hartbeat".*heartbeat/],
    [{ network: { dial: { timeout: 'soon' } } }, /"network.dial.timeout".*duration/],
    [{ nodes: { peer: { count: 2, settings: () => ({ maxUnicastBytes: -1 }) } } }, /"peer".*-1/],
    [{ network: { topology: 'rign' } }, /unknown network.topology "rign".*"ring"/],
    [{ network: { topology: { kind: 'random', degre: 3 } } }, /"degre".*"degree"/],
    [{ network: { topology: { kind: 'random', degree: 1 } } }, /"network.topology.degree".*from 2/],
    [{ network: { topology: { kind: 'star' } } }, /needs "hub"/],
    [{ network: { topology: { dials: {} } } }, /topology.kind/],
    [
      { network: { topology: { kind: 'dials', dials: { a: 'b' } } } },
      /"network.topology.dials.a".*list/,
    ],
    [{ network: { misbehavior: { penalti: 1 } } }, /"penalti".*"penalty"/],
    [{ network: { misbehavior: { decay: 10 } } }, /"network.misbehavior.decay".*list/],
    [{ network: { scoring: { threshold: {} } } }, /"threshold".*"thresholds"/],
    [{ network: { scoring: { params: { decayInterval: '1s' } } } }, /decayInterval.*milliseconds/],
    [{ network: { scoring: { channels: { main: { topicWieght: 1 } } } } }, /"topicWeight"/],
    [{ network: { scoring: { application: { banPenalty: 100 } } } }, /banPenalty.*0 down/],
    [{ network: { topology: { kind: 'star', hub: 'peer-9' } } }, /unknown node "peer-9"/],
    [{ network: { topology: { kind: 'dials', dials: { 'peer-0': ['per-0'] } } } }, /node "per-0"/],
    [{ network: { disallow: ['peer'] } }, /"disallow" names the unknown member "peer"/],
    [{ network: { scoring: { channels: { mian: {} } } } }, /unknown channel "mian"/],
    [{ network: { scoring: { application: { roles: { pere: 1 } } } } }, /role "pere".*"peer"/],
    [{ network: { overlay: { D: 4, Dlo: 5 } } }, /Dlo <= D/],
    [{ network: { overlay: { historyGossip: 6 } } }, /historyGossip <= historyLength/],
    [{ network: { scoring: { thresholds: { graylistThreshold: 80 } } } }, /at most 0, not 80/],
    [{ network: { scoring: { thresholds: { gossipThreshold: -60 } } } }, /publishThreshold <=/],
    [{ network: { scoring: { params: { behaviourPenaltyDecay: 1 } } } }, /between 0 and 1/],
    [{ network: { topology: () => ['peer'] } }, /unknown node "peer"/],
    [{ network: { topology: async () => [] } }, /"topology" returned a promise/],
    [{ network: { topology: () => 'peer-0' } }, /must return the list.*a string/],
    [{ nodes: { peer: { count: 2, settings: async () => ({}) } } }, /returned a promise/],
    [{ nodes: { peer: { count: 1, external: { command: 'node a.js' } } } }, /its arguments/],
    [{ stopWhenBroken: 'no' }, /"stopWhenBroken".*true or false/],
    [{ protocol: undefined }, /"peer" runs engines, so the scenario needs a protocol/],
    [{ network: { unicastRateLimit: { burst: 1 } } }, /needs "messagesPerSecond"/],
    [{ clients: [{ name: 'a' }] }, /"total"/],
    [{ clients: [{ ...client, maxInFlight: 0 }] }, /"clients.0.maxInFlight"/],
    [{ clients: [client, client] }, /two clients named "a"/],
  ])('refuses %j', async (setup, message) => {
    const text = await outcome(setup)
    expect(text).toMatch(/^ConfigError/)
    expect(text).toMatch(message)
  })

  it('refuses an unknown router, even on a runtime that has none', async () => {
    expect(await outcome({}, { router: 'go' })).toMatch(/^ConfigError: unknown router/)
  })

  it('refuses a new topology that names no node, even on a runtime that has none', async () => {
    const script = (net) => net.setTopology({ kind: 'star', hub: 'peer' })
    expect(await outcome({ script })).toMatch(/^error: .*unknown node "peer"/)
  })

  it('takes sound values', async () => {
    const network = {
      inspector: false,
      overlay: { heartbeat: '1m30s' },
      linkLatency: undefined,
      inboundQueueSize: Infinity,
      scoring: { thresholds: { graylistThreshold: -Infinity, publishThreshold: -10 } },
    }
    expect(await outcome({ network })).toMatch(/^pass/)
  })

  it.each([agreement('x', { by: 'peer' }), eventually('e', observed('x', { by: 'peer' }))])(
    'does not pass $name over a role with no honest node',
    async (check) => {
      const nodes = { peer: { count: 2, corrupt: 'all' } }
      expect(await outcome({ nodes, checks: [check] })).toMatch(/selects no node/)
    },
  )
})
