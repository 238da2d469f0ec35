import { deferred } from '../base/deadline.js'
import type { Message } from '../codec/codec.js'
import type { CorruptNetworkInit } from '../corrupt/corrupt-network.js'
import type { HostedEnvironment } from './kind.js'

type Hooks = Pick<
  CorruptNetworkInit<Message>,
  'onAttackerLost' | 'onAttackerRegistered' | 'onDictation'
>

/** What a corrupt node tells the runner of its attacker, and the answer to `await-attacker`. */
export function attackerHooks({ incarnation, attackerPort }: HostedEnvironment): {
  hooks: Hooks
  registered: Promise<void>
} {
  const { plan, instance, emit } = incarnation
  const { attacker } = plan.setup
  const registered = deferred()
  // The runner cannot see an outside attacker's handlers, so its nodes count what it dictates.
  const label = attacker && 'command' in attacker ? (attacker.name ?? 'attacker') : undefined
  const onDictation: Hooks['onDictation'] = (dictation) => {
    const channel = 'channel' in dictation ? dictation.channel : undefined
    emit({ kind: 'attack', label, peer: instance.name, channel, data: dictation.kind })
  }
  return {
    registered: registered.promise,
    hooks: {
      onAttackerLost: attackerPort?.onLost,
      onAttackerRegistered: () => registered.resolve(),
      onDictation: label === undefined ? undefined : onDictation,
    },
  }
}
