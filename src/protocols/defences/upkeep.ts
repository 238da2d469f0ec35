import { allOf, defineScenario, eventually, expectBroken, happened, never, z } from '../../index.js'
import type { Condition, TraceEvent } from '../../index.js'
import { chatter } from './chatter.js'
import { beatsArrive, DEFENCE, noHonestPeerPenalised, scoresIn } from './checks.js'

/** Asks a mesh peer for far more deliveries than the traffic allows. */
const HARSH = {
  meshMessageDeliveriesWeight: -1e-8,
  meshMessageDeliveriesThreshold: 10_000,
  meshMessageDeliveriesCap: 10_000,
  meshMessageDeliveriesActivation: 1000,
}

export const honestLoad = defineScenario(
  {
    name: 'honest-load',
    description: 'Busy honest nodes with every defence on, none of which may act',
    params: {
      nodes: z.int().min(2).max(50).default(6).describe('How many nodes there are.'),
      beats: z.int().min(1).default(100).describe('How many each node must hear from each other.'),
      tuning: z.enum(['default', 'harsh']).default('default').describe('"harsh" is the control.'),
    },
  },
  ({ nodes, beats, tuning }) => {
    const harsh = tuning === 'harsh'
    const where = (event: TraceEvent): boolean => scoresIn(event).some(([, score]) => score < 0)
    const penalised = happened('sample', { label: 'scores', atLeast: 1, where })
    return {
      protocol: chatter,
      nodes: { elder: { count: nodes } },
      network: {
        tickInterval: '40ms',
        // A mesh smaller than the network keeps IHAVE, GRAFT and PRUNE in use.
        overlay: { D: 3, Dlo: 2, Dhi: 4 },
        scoring: harsh ? { channels: { square: HARSH } } : {},
        unicastRateLimit: { messagesPerSecond: 500 },
        sampleInterval: '250ms',
      },
      until: harsh ? allOf(beatsArrive(beats), penalised) : beatsArrive(beats),
      checks: [
        expectBroken(noHonestPeerPenalised, harsh),
        eventually('honest-traffic-arrives', beatsArrive(beats)),
      ],
    }
  },
)

const RING = 5
// At one beat a tick, this is eight updates of the peer manager.
const BEATS_AFTER_SHRINKING = 20

function isInRing({ node, peer = '' }: TraceEvent): boolean {
  const [here = 0, there = 0] = [node, peer].map((name) => Number(name.split('-')[1]))
  return [1, RING - 1].includes(Math.abs(here - there))
}

/** Of the connections that the ring has no use for, every end has closed. */
const onlyRingLeft: Condition = {
  description: 'only the ring is connected',
  watch() {
    const open = new Set<string>()
    return {
      onEvent(event) {
        const { kind, label, node, peer } = event
        if (kind !== 'sample' || peer === undefined || isInRing(event)) return false
        if (label === 'connected') open.add(`${node} to ${peer}`)
        return label === 'disconnected' && open.delete(`${node} to ${peer}`) && open.size === 0
      },
      missing: () => `${open.size / 2} unwanted connections are open`,
    }
  },
}

export const connectionPruning = defineScenario(
  {
    name: 'connection-pruning',
    description: 'A full mesh shrinks to a ring, and the connections outside it are closed',
    params: DEFENCE,
  },
  ({ defence }) => ({
    protocol: chatter,
    // Citizens only gossip. A whisper would open a connection, and rightly keep it while in use.
    nodes: { citizen: { count: RING } },
    network: { connectionPruning: defence, updateInterval: '250ms' },
    async script(network) {
      await network.setTopology('ring')
      if (defence) await network.waitFor(onlyRingLeft)
      const sinceMs = network.now()
      const shrunk = happened('observe', { atLeast: 1, where: ({ timeMs }) => timeMs > sinceMs })
      await network.waitFor(beatsArrive(BEATS_AFTER_SHRINKING, shrunk))
    },
    checks: [
      expectBroken(eventually('unwanted-connections-close', onlyRingLeft), !defence),
      never(
        'wanted-connections-stay',
        (event) => event.label === 'disconnected' && (!defence || isInRing(event)),
      ),
      noHonestPeerPenalised,
    ],
  }),
)
