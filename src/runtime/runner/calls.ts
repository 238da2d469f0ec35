import { ConfigError, TurncoatError } from '../../base/errors.js'
import { copyValue } from '../../codec/value.js'
import type { CallAnswer } from '../../members/calls.js'
import type { Plan } from '../../scenario/plan.js'
import { unbundledStack } from '../../sim/owner/caller.js'
import type { Runner } from '../runtime.js'
import type { Fleet } from './fleet.js'

/** `net.call` got no result. If the function threw and the script lets that go, the run fails. */
export class CallError extends TurncoatError {
  constructor(
    message: string,
    /** The node that was called. */
    readonly node: string,
    /** What its function threw. Absent if the node was down, or went down before it answered. */
    readonly thrown?: { readonly message: string; readonly stack?: string },
  ) {
    super(message)
  }
}

/** What a member's function threw is that member's failure, even if it reaches us by the script. */
export function blameCallee(error: unknown, runner: Runner & { readonly plan: Plan }): void {
  if (!(error instanceof CallError) || !error.thrown) return
  // A program's functions are written in the scenario.
  if (runner.plan.instances.some(({ name, program }) => name === error.node && program)) return
  if (error.thrown.stack) runner.noteStack(error.node, unbundledStack(error.thrown.stack))
  runner.record(error.node, { kind: 'error', data: error.thrown.message })
}

/** Makes `net.call`, which puts each call and its outcome in the trace. */
export function createCaller(
  fleet: Fleet,
  runner: Runner,
): (node: string, name: string, args: readonly unknown[]) => Promise<unknown> {
  let calls = 0
  return async (node, name, args) => {
    if (typeof name !== 'string') {
      throw new ConfigError("call takes a node, then a function's name, then its arguments")
    }
    const copy = copyValue(args, `the arguments of "${name}" for ${node} are not plain data`)
    if (fleet.stateOf(node) === 'dead') throw new CallError(`${node} is down`, node)
    const event = { label: name, value: calls++ }
    runner.record(node, { kind: 'call', ...event, data: copyValue(copy) })
    const answer = (await fleet.ask(node, { type: 'call', name, args: copy })) as
      CallAnswer | undefined
    if (!answer) throw new CallError(`${node} went down before it answered "${name}"`, node)
    if ('refused' in answer) throw new ConfigError(`${node} ${answer.refused}`)
    if ('error' in answer) {
      const { error: message, stack } = answer
      runner.record(node, { kind: 'return', ...event, data: { error: message } })
      throw new CallError(`"${name}" of ${node} threw: ${message}`, node, { message, stack })
    }
    runner.record(node, { kind: 'return', ...event, data: copyValue(answer) })
    return answer.result
  }
}
