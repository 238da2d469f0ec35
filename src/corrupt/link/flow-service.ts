import { Metadata } from '@grpc/grpc-js'
import type { sendUnaryData, ServerReadableStream, ServerWritableStream } from '@grpc/grpc-js'
import type { Message } from '../../codec/codec.js'
import { MEMBER_ID_BYTES } from '../../codec/envelope.js'
import type { Signature } from '../../codec/fields.js'
import { getChannel } from '../../network/network-init.js'
import { InvalidDictationError } from '../errors.js'
import type { Empty } from '../gen/google/protobuf/empty.js'
import { Message as FlowMessage, type Protocol } from '../gen/net/network.js'
import type { PortInit } from './port.js'
import { decodeRequest, statusOf, type Gate } from './grpc-gate.js'
import { METHOD_NAMES } from './link-wire.js'
import type { Egress, Ingress, Registration } from './link.js'

function toFlow(init: PortInit, seen: Egress | Ingress): FlowMessage {
  const { members, protocol, self } = init
  const idOf = (name: string): Uint8Array => members.get(name).id
  const { channel: ChannelID, payload: Payload } = seen
  if (seen.kind === 'ingress') {
    const OriginID = seen.origin === null ? new Uint8Array() : idOf(seen.origin)
    const Ingress = { ChannelID, OriginID, CorruptTargetID: idOf(self), Payload }
    return { Egress: undefined, Ingress }
  }
  // Flow has no way to say "everyone".
  const targets = seen.targets ?? members.names(...(getChannel(protocol, ChannelID).roles ?? []))
  const Egress = {
    ChannelID,
    CorruptOriginID: idOf(self),
    TargetNum: seen.count,
    TargetIDs: targets.map(idOf),
    Payload,
    protocol: METHOD_NAMES.indexOf(seen.method) as Protocol,
  }
  return { Egress, Ingress: undefined }
}

function fromFlow(
  { members, protocol, self }: PortInit,
  { Egress, Ingress }: FlowMessage,
): Egress | Ingress {
  const nameOf = (field: string, id: Uint8Array): string => {
    const member = members.findById(id)
    if (member) return member.name
    const flaw = id.length === MEMBER_ID_BYTES ? "is no member's id" : `has ${id.length} bytes`
    throw new InvalidDictationError(`${field} ${flaw}`)
  }
  if (Egress && !Ingress) {
    const { ChannelID: channel, Payload: payload, TargetNum: count } = Egress
    const method = METHOD_NAMES[Egress.protocol as number]
    if (!method) throw new InvalidDictationError('protocol must be UNICAST, MULTICAST or PUBLISH')
    if (Egress.CorruptOriginID.length > 0) nameOf('CorruptOriginID', Egress.CorruptOriginID)
    const targets = Egress.TargetIDs.map((id) => nameOf('one of TargetIDs', id))
    const message = protocol.messages.decode(payload) as Message & Signature
    const sign = protocol.messages.isSignable(message.type) && message.signature.length === 0
    return { kind: 'egress', channel, method, targets, count, payload, sign, raw: true }
  }
  if (Ingress && !Egress) {
    const { ChannelID: channel, Payload: payload, OriginID } = Ingress
    const target = nameOf('CorruptTargetID', Ingress.CorruptTargetID)
    if (target !== self) throw new InvalidDictationError(`${self} got an ingress for ${target}`)
    const origin = OriginID.length === 0 ? null : nameOf('OriginID', OriginID)
    // Flow's message does not name the transport, so the protocol's rule for the type stands in.
    const rule = getChannel(protocol, channel).messages?.[protocol.messages.typeOf(payload) ?? '']
    return { kind: 'ingress', channel, origin, transport: rule?.via ?? 'gossip', payload }
  }
  throw new InvalidDictationError('a message needs exactly one of Egress and Ingress')
}

export function connectAttacker(gate: Gate, call: ServerWritableStream<Empty, FlowMessage>): void {
  try {
    const registration: Registration = gate.register(call, {
      observe(seen) {
        // This service has no way to ask for frames, so it is shown none.
        call.write(toFlow(gate.port.init, seen as Egress | Ingress), () => registration.handled(1))
      },
      closed: () => call.end(),
    })
    call.on('cancelled', () => registration.leave('its ConnectAttacker call ended'))
    call.sendMetadata(new Metadata())
  } catch (error) {
    call.emit('error', statusOf(error))
  }
}

export function processAttackerMessage(
  gate: Gate,
  call: ServerReadableStream<Uint8Array, Empty>,
  respond: sendUnaryData<Empty>,
): void {
  const obey = async (): Promise<void> => {
    gate.authenticate(call)
    let registration: Registration | undefined
    for await (const bytes of call.iterator({ destroyOnReturn: false })) {
      registration ??= await gate.admit(call)
      const message = decodeRequest(FlowMessage, bytes as Uint8Array)
      await registration.execute(fromFlow(gate.port.init, message))
    }
  }
  obey().then(
    () => respond(null, {}),
    (error: unknown) => respond(statusOf(error)),
  )
}
