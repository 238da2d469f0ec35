import { InvalidDictationError } from './errors.js'
import { Method } from './gen/turncoat/attacker.js'
import type * as wire from './gen/turncoat/attacker.js'
import type { Dictation, Egress, Ingress, Observation } from './link.js'

// Between the link's own values and the messages of proto/turncoat/attacker.proto.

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

export function observationToWire(observation: Observation): wire.Observation {
  return {
    egress: observation.kind === 'egress' ? egressToWire(observation) : undefined,
    ingress: observation.kind === 'ingress' ? ingressToWire(observation) : undefined,
  }
}

export function observationFromWire({ egress, ingress }: wire.Observation): Observation {
  if (egress) return egressFromWire(egress)
  if (ingress) return ingressFromWire(ingress)
  throw new InvalidDictationError('an observation is empty')
}

export function dictationToWire(id: number, dictation: Dictation): wire.Dictation {
  return {
    id,
    egress: dictation.kind === 'egress' ? egressToWire(dictation) : undefined,
    ingress: dictation.kind === 'ingress' ? ingressToWire(dictation) : undefined,
    sign: dictation.kind === 'sign' ? dictation.payload : undefined,
  }
}

export function dictationFromWire({ egress, ingress, sign }: wire.Dictation): Dictation {
  const found: Dictation[] = []
  if (egress) found.push(egressFromWire(egress))
  if (ingress) found.push(ingressFromWire(ingress))
  if (sign) found.push({ kind: 'sign', payload: sign })
  if (found.length === 1) return found[0] as Dictation
  throw new InvalidDictationError(`a dictation must ask for one thing, not ${found.length}`)
}

/** At least the size of an observation or dictation on the wire. */
export function wireBytes(item: Observation | Dictation): number {
  let characters = 'channel' in item ? item.channel.length : 0
  if (item.kind === 'egress') for (const name of item.targets ?? []) characters += name.length + 2
  if (item.kind === 'ingress') characters += item.origin?.length ?? 0
  return 64 + 3 * characters + item.payload.length
}
