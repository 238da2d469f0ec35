import { z } from 'zod'
import { defineMessages, type MessageOf } from '../../codec/codec.js'
import { bytes } from '../../codec/fields.js'
import type { Conduit } from '../../engine/conduit.js'
import type { EngineContext } from '../../engine/engine.js'
import { defineProtocol, type Protocol } from '../../engine/protocol.js'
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

/** When a node's engine first started, and how to wait for a time that counts from then. */
interface Schedule {
  /** How long ago that was, when this engine started. 0 unless it has restarted. */
  readonly elapsedMs: number
  at(atMs: number, callback: () => unknown): void
}

/** A node that churns keeps its first start on its disk, so as to go on where the others are. */
function scheduleOf({ clock, storage }: EngineContext<TrafficMessage>, churns: boolean): Schedule {
  const nowMs = clock.now()
  const stored = churns ? storage.store.get('began') : undefined
  const beganMs = stored ? Number(Buffer.from(stored).toString()) : nowMs
  if (churns && !stored) {
    storage.store.put('began', Buffer.from(String(nowMs)))
    clock.after(0, () => storage.sync())
  }
  return {
    elapsedMs: nowMs - beganMs,
    at: (atMs, callback) => void clock.after(Math.max(0, beganMs + atMs - clock.now()), callback),
  }
}

/** Publishers take turns, so the flow is even however many of them there are. */
function publishFlow(
  flow: Flow,
  conduit: Conduit<TrafficMessage>,
  self: string,
  schedule: Schedule,
): void {
  const { publishers, perSecond, burst, sizeBytes, invalidPercent } = flow
  const position = publishers.findIndex(({ name }) => name === self)
  const joinMs = publishers[position]?.joinMs
  if (joinMs === undefined || perSecond === 0) return
  // Each publisher starts at another point of the cycle, so that a short flow has its share too.
  const headStart = (100 * position) / publishers.length
  const invalidAmong = (count: number): number =>
    Math.floor((count * invalidPercent + headStart) / 100)
  const timeOf = (round: number): number =>
    flow.startMs + ((round * publishers.length + position) * 1000) / perSecond
  const takeTurn = (round: number): void => {
    if (timeOf(round) >= flow.stopMs) return
    schedule.at(timeOf(round), async () => {
      takeTurn(round + 1)
      if (timeOf(round) < joinMs) return
      const sends = Array.from({ length: burst }, (_, offset) => {
        const number = round * burst + offset
        const valid = invalidAmong(number + 1) === invalidAmong(number)
        // A conduit sends bytes as they are, though its type offers that to no engine.
        const message = valid ? validMessage(sizeBytes) : invalidPayload(sizeBytes)
        return conduit.publish(message as TrafficMessage)
      })
      await Promise.all(sends)
    })
  }
  let round = 0
  while (timeOf(round) < schedule.elapsedMs) round++
  takeTurn(round)
}

/** Each topic is a channel and each group a role. Nodes publish their flows and do nothing else. */
export function trafficProtocol(layout: Layout): Protocol<TrafficMessage> {
  const { experiment, topics, flows, honest, channelOf } = layout
  const groups = Object.keys(experiment.groups)
  const topicsOf = (group: string): readonly string[] => experiment.groups[group]?.topics ?? topics
  const announcer = honest.find(({ group }) => {
    const { churn, leaveAt } = experiment.groups[group] ?? {}
    return (churn ?? leaveAt) === undefined
  })
  const phases = { measure: layout.measureFromMs, cooldown: layout.measureUntilMs }
  const engine = (context: EngineContext<TrafficMessage>): void => {
    const { self, network, observe } = context
    const schedule = scheduleOf(context, experiment.groups[self.role]?.churn !== undefined)
    for (const topic of new Set(topicsOf(self.role))) {
      const conduit = network.register(channelOf(topic), () => undefined)
      for (const flow of flows)
        if (flow.topic === topic) publishFlow(flow, conduit, self.name, schedule)
    }
    // If no node is sure to be up, each marks the phases.
    if (announcer && self.name !== announcer.name) return
    for (const [phase, atMs] of Object.entries(phases)) {
      if (atMs >= schedule.elapsedMs)
        context.clock.after(atMs - schedule.elapsedMs, () => observe('phase', phase))
    }
  }
  const channels = topics.map((topic) => {
    const roles = groups.filter((group) => topicsOf(group).includes(topic))
    return [channelOf(topic), { roles }] as const
  })
  return defineProtocol({
    name: 'traffic',
    messages: trafficMessages,
    channels: Object.fromEntries(channels),
    roles: Object.fromEntries(groups.map((group) => [group, engine])),
  })
}
