import { createHook, executionAsyncResource } from 'node:async_hooks'
import { clearImmediate, clearTimeout, setImmediate } from 'node:timers'
import { unowned } from './owner.js'

// When the inspector ends running code, no `finally` runs, in Node's own frames either. This does
// what those would have done. It rests on fields that are not documented, which the tests of code
// that spins hold against each supported version.

interface Immediate {
  _onImmediate: (...args: unknown[]) => void
  _argv?: unknown[]
  _destroyed: boolean
  _idlePrev: Immediate | null
  _idleNext: Immediate | null
}

const nothing = (): void => undefined

/** Lets Node go on with the immediates that were queued behind the one that is running. */
function releaseImmediates(running: Immediate): void {
  if (running._idlePrev) {
    // Node resumes with this one, and counts it off again. One that never runs makes up for that.
    Object.assign(running, { _destroyed: false, _onImmediate: nothing })
    const [before, skipped, after] = [0, 1, 2].map(() => setImmediate(nothing))
    skipped?.unref()
    Object.assign(before as object, { _idleNext: after })
    Object.assign(after as object, { _idlePrev: before })
    return
  }
  // Behind the first of a turn, Node has kept no note of the others.
  for (let next = running._idleNext; next; next = running._idleNext) {
    running._idleNext = next._idleNext
    if (next._destroyed) continue
    setImmediate(next._onImmediate, ...(next._argv ?? []))
    clearImmediate(next as unknown as NodeJS.Immediate)
  }
}

/** Prepares Node for the end of the running code. Returns what must be called after that. */
export function unwind(error: Error): () => void {
  const resources = new Set([executionAsyncResource()])
  const hook = createHook({ after: () => void resources.add(executionAsyncResource()) }).enable()
  // Node's handler for uncaught errors leaves every async context that has been entered.
  ;(Reflect.get(process, '_fatalException') as (error: Error) => void)(error)
  hook.disable()
  const ofClass = (name: string): object[] =>
    [...resources].filter((resource) => resource.constructor.name === name)
  for (const immediate of ofClass('Immediate')) {
    unowned(() => releaseImmediates(immediate as Immediate))
  }
  return () => ofClass('Timeout').forEach((timeout) => clearTimeout(timeout as NodeJS.Timeout))
}
