import { z } from 'zod'
import type { Measure } from '../../scenario/checks/check.js'
import { defineAttack } from './attack.js'
import type { Layout } from '../layout/layout.js'
import { invalidPayload } from '../layout/traffic.js'

const SIZE_BYTES = 32

/** Reads the score that a victim's router holds just after each invalid message. */
function countToGraylist(layout: Layout): Measure {
  return ({ honest }) => {
    const counts = new Map<string, number>()
    const graylisted = new Set<string>()
    let invalidValidated = 0
    let invalidToGraylist = 0
    return {
      onEvent({ kind, label, node, peer = '', value = 0 }) {
        if (!honest.has(node)) return
        if (kind === 'drop' && label === 'bad-body') invalidValidated++
        if (kind !== 'sample' || label !== 'rejected' || honest.has(peer)) return
        const link = `${node} ${peer}`
        if (graylisted.has(link)) return
        const count = (counts.get(link) ?? 0) + 1
        counts.set(link, count)
        const score = layout.scoreOf(layout.node(node)?.group ?? '')
        if (value >= score.thresholds.graylistThreshold) return
        graylisted.add(link)
        invalidToGraylist = Math.max(invalidToGraylist, count)
      },
      onEnd: () => ({ invalidValidated, ...(graylisted.size > 0 && { invalidToGraylist }) }),
    }
  }
}

export const invalidFlood = defineAttack({
  name: 'invalid-flood',
  description: 'Each attacker sends its peers well-signed messages that fail validation',
  options: {
    topic: z.string().default('blocks'),
    burst: z.int().min(1).max(10_000).default(50).describe('How many it sends at once, at first.'),
    perSecond: z.number().min(0).max(1000).default(20).describe('How many it sends after that.'),
  },
  metrics: ['invalidToGraylist', 'invalidValidated'],
  // Outside every mesh it earns nothing, so the flood begins at a score of zero.
  overlay: { D: 0, Dlo: 0, Dhi: 0, Dscore: 0, Dout: 0, Dlazy: 0, gossipFactor: 0 },
  *problems({ options, nodes, topic }) {
    const name = topic(options.topic, ['attack', 'topic'])
    const outsider = nodes.find(({ corrupt, topics }) => corrupt && !topics.includes(name))
    if (outsider) yield { path: ['topic'], message: `${outsider.name} does not subscribe to it` }
  },
  begin({ corrupt, gossip, clock }, { options: { topic, burst, perSecond }, channelOf }) {
    const channel = channelOf(topic)
    const message = invalidPayload(SIZE_BYTES)
    const send = (): void => {
      for (const from of corrupt) gossip.publish({ from, channel, message })
    }
    for (let sent = 0; sent < burst; sent++) send()
    if (perSecond > 0) clock.every(1000 / perSecond, send)
  },
  measure: countToGraylist,
})
