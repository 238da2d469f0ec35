import { z } from 'zod'
import { defineMessages, type MessageOf } from '../codec/codec.js'
import { bytes } from '../codec/fields.js'
import type { Conduit } from '../engine/conduit.js'
import type { EngineContext } from '../engine/engine.js'
import { defineProtocol, type Protocol } from '../engine/protocol.js'
import type { Flow, Layout } from './layout.js'

const DATA_CODE = 1
/** No CBOR value starts with this byte. */
const CBOR_BREAK = 0xff

const trafficMessages = defineMessages({
  data: { code: DATA_CODE, schema: z.object({ body: bytes() }) },
})

/** The one message of an experiment's traffic. */
export type TrafficMessage = MessageOf<typeof trafficMessages>

/** A message that every node accepts. Its envelope tells it from others of the same size. */
function validMessage(sizeBytes: number): TrafficMessage {
  return { type: 'data', body: new Uint8Array(sizeBytes) }
}

/** A payload whose body does not decode, so that every node rejects it and counts it towards P4. */
export function invalidPayload(sizeBytes: number): Uint8Array {
  return new Uint8Array(2 + sizeBytes).fill(CBOR_BREAK).fill(DATA_CODE, 0, 1)
}

export function isInvalidPayload(payload: Uint8Array | undefined): boolean {
  return payload?.[1] === CBOR_BREAK
}

/** Publishers take turns, so the flow is even however many of them there are. */
function publishFlow(
  flow: Flow,
  conduit: Conduit<TrafficMessage>,
  { self, clock }: EngineContext<TrafficMessage>,
): void {
  const { publishers, perSecond, sizeBytes, invalidPercent } = flow
  const position = publishers.findIndex(({ name }) => name === self.name)
  const joinMs = publishers[position]?.joinMs
  if (joinMs === undefined || perSecond === 0) return
  const beganMs = clock.now()
  // Each publisher starts at another point of the cycle, so that a short flow has its share too.
  const headStart = (100 * position) / publishers.length
  const invalidAmong = (count: number): number =>
    Math.floor((count * invalidPercent + headStart) / 100)
  const schedule = (round: number): void => {
    const atMs = flow.startMs + ((round * publishers.length + position) * 1000) / perSecond
    if (atMs >= flow.stopMs) return
    clock.after(Math.max(0, beganMs + atMs - clock.now()), async () => {
      schedule(round + 1)
      if (atMs < joinMs) return
      const valid = invalidAmong(round + 1) === invalidAmong(round)
      // A conduit sends bytes as they are, though its type offers that to no engine.
      const message = valid ? validMessage(sizeBytes) : invalidPayload(sizeBytes)
      await conduit.publish(message as TrafficMessage)
    })
  }
  schedule(0)
}

/** Each topic is a channel and each group a role. Nodes publish their flows and do nothing else. */
export function trafficProtocol(layout: Layout): Protocol<TrafficMessage> {
  const { experiment, topics, flows, honest } = layout
  const groups = Object.keys(experiment.groups)
  const topicsOf = (group: string): readonly string[] => experiment.groups[group]?.topics ?? topics
  const engine = (context: EngineContext<TrafficMessage>): void => {
    const { self, network, clock, observe } = context
    for (const topic of new Set(topicsOf(self.role))) {
      const conduit = network.register(topic, () => undefined)
      for (const flow of flows) if (flow.topic === topic) publishFlow(flow, conduit, context)
    }
    if (self.name !== honest[0]?.name) return
    clock.after(layout.measureFromMs, () => observe('phase', 'measure'))
    clock.after(layout.measureUntilMs, () => observe('phase', 'cooldown'))
  }
  const subscribers = (topic: string): string[] =>
    groups.filter((group) => topicsOf(group).includes(topic))
  return defineProtocol({
    name: 'traffic',
    messages: trafficMessages,
    channels: Object.fromEntries(topics.map((topic) => [topic, { roles: subscribers(topic) }])),
    roles: Object.fromEntries(groups.map((group) => [group, engine])),
  })
}
