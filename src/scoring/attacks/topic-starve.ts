import type { Measure } from '../../scenario/checks/check.js'
import { defineAttack } from './attack.js'
import { DeliveryMeter } from '../meters/delivery-meter.js'
import { namesField } from '../schema/fields.js'
import type { Layout } from '../layout/layout.js'
import { countWithheld, SYBIL_ROUTER } from './sybils.js'

/**
 * Delivery on the starved topics alone, the lowest score that an attacker is given, and when one
 * first loses a place in a mesh. A penalty may fade before the next sample, so the score cannot tell.
 */
function measureStarving(layout: Layout, starved: readonly string[]): Measure {
  return (run) => {
    const { honest } = run
    const withheld = countWithheld(run)
    const delivery = new DeliveryMeter(layout)
    let startMs: number | undefined
    let lowest = Infinity
    let leftMs: number | undefined
    const places = new Map<string, number>()
    return {
      onEvent(event) {
        const { kind, label, node, channel = '', timeMs } = event
        withheld.onEvent(event)
        if (kind === 'start') startMs ??= timeMs
        if (startMs === undefined || !honest.has(node)) return
        const atMs = timeMs - startMs
        if (channel === '' || starved.includes(channel)) delivery.onEvent(event, atMs)
        if (kind !== 'sample' || atMs < layout.attackMs) return
        if (label === 'mesh') {
          const peers = Object.values(event.data as Record<string, string[]>).flat()
          const held = peers.filter((peer) => !honest.has(peer)).length
          if (held < (places.get(node) ?? 0)) leftMs ??= atMs - layout.attackMs
          places.set(node, held)
        }
        if (label !== 'score-stats') return
        const scores = event.data as Record<string, { score: number }>
        for (const [peer, { score }] of Object.entries(scores)) {
          if (!honest.has(peer)) lowest = Math.min(lowest, score)
        }
      },
      onEnd(end) {
        const { deliveryRate } = delivery.figures()
        return {
          ...withheld.onEnd(end),
          ...(deliveryRate !== undefined && { starvedDeliveryRate: deliveryRate }),
          ...(leftMs !== undefined && { timeToLeaveMeshMs: leftMs }),
          ...(lowest < Infinity && { attackerScoreMin: lowest }),
        }
      },
    }
  }
}

export const topicStarve = defineAttack({
  name: 'topic-starve',
  description: 'Attackers serve most topics well, and relay nothing on the rest',
  options: { topics: namesField().describe('The topics that are starved.') },
  metrics: ['withheld', 'starvedDeliveryRate', 'attackerScoreMin', 'timeToLeaveMeshMs'],
  ...SYBIL_ROUTER,
  problems({ options, topic }) {
    for (const name of options.topics) topic(name, ['attack', 'topics'])
    return []
  },
  begin: ({ gossip }, { options, channelOf }) =>
    gossip.refuseToForward({ channels: options.topics.map(channelOf) }),
  measure: (context) => measureStarving(context, context.options.topics.map(context.channelOf)),
})
