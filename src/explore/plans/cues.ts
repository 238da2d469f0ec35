import type { Condition } from '../../scenario/checks/conditions.js'
import { trusted } from '../../scenario/checks/user-code.js'
import type { TraceEvent } from '../../trace/types.js'
import { describeCue } from './describe-fault.js'
import type { Cue } from './fault-plan.js'

/** What an event counts as, if a cue can name it. An application's frames are its messages. */
export function asCue({
  kind,
  label,
  type,
  channel,
}: TraceEvent): Pick<Cue, 'event' | 'name'> | undefined {
  switch (kind) {
    case 'observe':
    case 'call':
    case 'return':
      return { event: kind, name: label }
    case 'send':
    case 'deliver':
      return { event: kind, name: type }
    case 'frame':
      return { event: label === 'outbound' ? 'send' : 'deliver', name: type ?? channel }
    case 'start':
      return { event: kind }
    default:
      return undefined
  }
}

export function cueCondition(cue: Cue): Condition {
  const watch: Condition['watch'] = () => {
    let seen = 0
    return {
      onEvent(event) {
        const own = event.node === cue.node ? asCue(event) : undefined
        if (own?.event !== cue.event || own.name !== (cue.name ?? own.name)) return false
        return ++seen >= cue.count
      },
    }
  }
  return { description: describeCue(cue), watch: trusted(watch) }
}
