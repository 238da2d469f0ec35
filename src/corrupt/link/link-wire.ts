import { InvalidDictationError } from '../errors.js'
import { Method } from '../gen/turncoat/attacker.js'
import type * as wire from '../gen/turncoat/attacker.js'
import type { Dictation, Egress, Frame, FrameWatch, GossipSign } from './link.js'
import type { Ingress, Observation, PeerChange, StreamFrame } from './link.js'

// Between the values of link.ts and the messages of proto/turncoat/attacker.proto.

const METHODS = {
  unicast: Method.METHOD_UNICAST,
  multicast: Method.METHOD_MULTICAST,
  publish: Method.METHOD_PUBLISH,
} as const

/** By number. Flow's `Protocol` numbers them in the same way. */
export const METHOD_NAMES = [undefined, 'unicast', 'multicast', 'publish'] as const

function egressToWire(egress: Egress): wire.Egress {
  const { channel, method, targets, count, payload, sign = false, raw = false } = egress
  const names = (targets ?? []) as string[]
  const everyone = targets === undefined
  return { channel, method: METHODS[method], targets: names, everyone, count, payload, sign, raw }
}

function egressFromWire(egress: wire.Egress): Egress {
  const { channel, everyone, count, payload, sign, raw } = egress
  const method = METHOD_NAMES[egress.method as number]
  if (!method) throw new InvalidDictationError(`an egress on "${channel}" names no known method`)
  if (everyone && egress.targets.length > 0) {
    throw new InvalidDictationError(`an egress on "${channel}" has both targets and "everyone"`)
  }
  const targets = everyone ? undefined : egress.targets
  return { kind: 'egress', channel, method, targets, count, payload, sign, raw }
}

function ingressToWire({ channel, origin, transport, payload }: Ingress): wire.Ingress {
  return { channel, origin: origin ?? '', unicast: transport === 'unicast', payload }
}

function ingressFromWire({ channel, origin, unicast, payload }: wire.Ingress): Ingress {
  const transport = unicast ? 'unicast' : 'gossip'
  return { kind: 'ingress', channel, origin: origin || null, transport, payload }
}

function frameToWire({ direction, peer, payload, watch = 0, unframed = false }: Frame): wire.Frame {
  return { inbound: direction === 'inbound', peer, rpc: payload, watch, unframed }
}

function frameFromWire({ inbound, peer, rpc, watch, unframed }: wire.Frame): Frame {
  const direction = inbound ? 'inbound' : 'outbound'
  return { kind: 'frame', direction, peer, payload: rpc, watch, unframed }
}

function streamFrameToWire({ direction, ...frame }: StreamFrame): wire.StreamFrame {
  const { watch = 0, unframed = false, end = false, attackers = false } = frame
  return { ...frame, inbound: direction === 'inbound', watch, unframed, end, attackers }
}

function streamFrameFromWire({ inbound, ...frame }: wire.StreamFrame): StreamFrame {
  return { kind: 'stream-frame', direction: inbound ? 'inbound' : 'outbound', ...frame }
}

function peerFromWire({ action, peer }: wire.PeerChange): PeerChange {
  if (action === 'connect' || action === 'disconnect' || action === 'reset') {
    return { kind: 'peer', action, peer }
  }
  throw new InvalidDictationError(`"${action}" is none of connect, disconnect and reset`)
}

function gossipSignToWire({ sendTo, ...rest }: GossipSign): wire.GossipSign {
  return { ...rest, send: sendTo !== undefined, peers: sendTo ?? [] }
}

function gossipSignFromWire({ send, peers, seqno, ...rest }: wire.GossipSign): GossipSign {
  return { kind: 'gossip-sign', ...rest, seqno, sendTo: send ? peers : undefined }
}

export function observationToWire(observation: Observation): wire.Observation {
  return {
    egress: observation.kind === 'egress' ? egressToWire(observation) : undefined,
    ingress: observation.kind === 'ingress' ? ingressToWire(observation) : undefined,
    frame: observation.kind === 'frame' ? frameToWire(observation) : undefined,
    streamFrame: observation.kind === 'stream-frame' ? streamFrameToWire(observation) : undefined,
  }
}

export function observationFromWire(observation: wire.Observation): Observation {
  const { egress, ingress, frame, streamFrame } = observation
  if (egress) return egressFromWire(egress)
  if (ingress) return ingressFromWire(ingress)
  if (frame) return frameFromWire(frame)
  if (streamFrame) return streamFrameFromWire(streamFrame)
  throw new InvalidDictationError('an observation is empty')
}

export function dictationToWire(id: number, dictation: Dictation): wire.Dictation {
  const { kind } = dictation
  return {
    id,
    egress: kind === 'egress' ? egressToWire(dictation) : undefined,
    ingress: kind === 'ingress' ? ingressToWire(dictation) : undefined,
    sign: kind === 'sign' ? dictation.payload : undefined,
    frame: kind === 'frame' ? frameToWire(dictation) : undefined,
    watch: kind === 'watch' ? dictation : undefined,
    refuse: kind === 'refuse' ? dictation : undefined,
    peer: kind === 'peer' ? dictation : undefined,
    gossipSign: kind === 'gossip-sign' ? gossipSignToWire(dictation) : undefined,
    state: kind === 'state',
    streamFrame: kind === 'stream-frame' ? streamFrameToWire(dictation) : undefined,
    streamWatch: kind === 'stream-watch' ? dictation : undefined,
    streamOpen: kind === 'stream-open' ? dictation : undefined,
    streamReset: kind === 'stream-reset' ? dictation.stream : undefined,
  }
}

export function dictationFromWire(dictation: wire.Dictation): Dictation {
  const { egress, ingress, sign, frame, watch, refuse, peer, gossipSign, state } = dictation
  const { streamFrame, streamWatch, streamOpen, streamReset } = dictation
  const found: Dictation[] = []
  if (egress) found.push(egressFromWire(egress))
  if (ingress) found.push(ingressFromWire(ingress))
  if (sign) found.push({ kind: 'sign', payload: sign })
  if (frame) found.push(frameFromWire(frame))
  // The node checks the names of the parts, as it does for an attacker in its own process.
  if (watch) found.push({ kind: 'watch', watches: watch.watches as FrameWatch[] })
  if (refuse) found.push({ kind: 'refuse', rules: refuse.rules })
  if (peer) found.push(peerFromWire(peer))
  if (gossipSign) found.push(gossipSignFromWire(gossipSign))
  if (state) found.push({ kind: 'state' })
  if (streamFrame) found.push(streamFrameFromWire(streamFrame))
  if (streamWatch) found.push({ kind: 'stream-watch', ...streamWatch })
  if (streamOpen) found.push({ kind: 'stream-open', ...streamOpen })
  if (streamReset !== undefined) found.push({ kind: 'stream-reset', stream: streamReset })
  if (found.length === 1) return found[0] as Dictation
  throw new InvalidDictationError(`a dictation must ask for one thing, not ${found.length}`)
}

/** About the size of an observation or dictation on the wire, on the high side. */
export function wireBytes(item: Observation | Dictation): number {
  if (!('payload' in item)) return 64 + JSON.stringify(item).length
  const names = item.kind === 'egress' ? item.targets : 'sendTo' in item ? item.sendTo : undefined
  let bytes = 128 + item.payload.length + ('protocol' in item ? 3 * item.protocol.length : 0)
  for (const name of names ?? []) bytes += 2 + 3 * name.length
  return bytes
}
