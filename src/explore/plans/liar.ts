import type { Attack, Attacker } from '../../attacker/attack.js'
import type { Message } from '../../codec/codec.js'
import type { Protocol } from '../../engine/protocol.js'
import { fullTypeOf } from '../messages/leaves.js'
import { History, mutate } from '../messages/mutations.js'
import { comparePositions, createRoundReader, toPosition } from '../messages/rounds.js'
import { describeFault } from './describe-fault.js'
import { isLie, type FaultPlan } from './fault-plan.js'

/** What the attacker observes when it tells a lie. The data is the lie's description. */
export const LIE_TOLD = 'lie'

/** The attacker that tells a plan's lies. Everything else leaves its nodes as it was written. */
export function createLiar(plan: FaultPlan, protocol: Protocol): Attacker<Message> {
  const lies = plan.faults.filter(isLie)
  const codec = protocol.messages
  const setup = (attack: Attack<Message>): void => {
    const roundOf = createRoundReader(protocol, plan.roundFields)
    const history = new History()
    const startMs = attack.clock.now()

    attack.onEgress((event) => {
      const { node, message } = event
      const round = roundOf(node, message)
      const before = history.add(node, message)
      /** What each receiver gets instead of the message: another, or null for nothing. */
      const altered = new Map<string, Message | null>()
      for (const lie of lies) {
        if (lie.node !== node) continue
        if (lie.type !== (lie.type.includes('/') ? fullTypeOf(message) : message.type)) continue
        if (lie.round !== undefined && comparePositions(toPosition(lie.round), round) !== 0)
          continue
        if (attack.clock.now() - startMs >= lie.endMs) continue
        let told = false
        for (const to of event.to.filter((name) => lie.to.includes(name))) {
          if (lie.kind === 'replay') {
            const earlier = [...before, message].at(-1 - lie.back)
            if (earlier) event.send({ to, message: earlier })
            told ||= earlier !== undefined
            continue
          }
          const current = altered.get(to)
          if (current === null) continue
          const next = lie.kind === 'omit' ? null : mutate(codec, current ?? message, lie, before)
          if (next === undefined) continue
          altered.set(to, next)
          told = true
        }
        if (told) attack.observe(LIE_TOLD, describeFault(lie))
      }
      if (altered.size === 0) {
        event.pass()
        return
      }
      event.send({ to: event.to.filter((name) => !altered.has(name)) })
      for (const [to, forged] of altered) {
        if (!forged) continue
        // A message that it only relays keeps its author's signature, which no longer fits.
        if (Reflect.get(forged, 'signer') === node && codec.isSignable(forged.type)) {
          event.send({ to, message: forged, sign: true })
        } else event.send({ to, message: forged })
      }
    })
  }
  return { name: lies.map(describeFault).join('; '), setup }
}
