import { errorText, TimeoutError, TurncoatError } from '../../base/errors.js'
import { CallError } from '../../runtime/runner/calls.js'
import type { Measure } from '../../scenario/checks/check.js'
import { trusted } from '../../scenario/checks/user-code.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import type { NetworkControl } from '../../scenario/testnet.js'
import { calmAfterMs, type FaultPlan } from './fault-plan.js'

type Script = NonNullable<ScenarioSetup['script']>

/** Begins the reason of a run whose script could not go on because of the planned faults. */
export const SCRIPT_STOPPED = 'the planned faults stopped the script'

const RETRY_MS = 100
const MISTAKE_IN_CODE = /^(Type|Range|Reference|Syntax|Assertion)Error\b/

/**
 * Calls back when someone awaits the promise or gives it a handler, as both look up its constructor.
 * A subclass with a `then` of its own would add microtasks, and so reorder the events of stored plans.
 */
function onAwait(promise: Promise<unknown>, callback: () => void): void {
  const get = (): PromiseConstructor => {
    callback()
    return Promise
  }
  Object.setPrototypeOf(
    promise,
    Object.create(Promise.prototype, { constructor: { get } }) as object,
  )
}

/**
 * A script under faults that its author did not foresee. A call to a node that the plan has taken
 * down waits for it. A call or a bounded wait that fails under faults shows no bug, unless the member
 * threw what only a mistake in its code does. The measure counts such failures that the script never
 * awaited, as `unawaitedFailures`: the script went on as if they had worked.
 */
export function plannedScript(
  script: Script,
  plan: FaultPlan,
): { script: Script; measure: Measure } {
  const unawaited = new Set<Promise<unknown>>()
  const downed = new Set(
    plan.faults.flatMap((fault) =>
      fault.kind === 'crash' || fault.kind === 'power-cut' || fault.kind === 'torn-write'
        ? fault.node
        : [],
    ),
  )
  const underFaults: Script = async (net) => {
    const calmAtMs = net.now() + calmAfterMs(plan)
    const excused = new Set<unknown>()
    const excusing = <T>(work: () => Promise<T>): Promise<T> => {
      const disturbed = net.now() < calmAtMs
      let awaited = false
      const outcome = work().catch((error: unknown) => {
        const failed =
          error instanceof CallError && !MISTAKE_IN_CODE.test(error.thrown?.stack ?? '')
        if (disturbed && (failed || error instanceof TimeoutError)) {
          excused.add(error)
          if (!awaited) {
            // The script may await it only later, which is safe without the plan's faults.
            outcome.catch(() => undefined)
            unawaited.add(outcome)
          }
        }
        throw error
      })
      onAwait(outcome, () => {
        awaited = true
        unawaited.delete(outcome)
      })
      return outcome
    }
    const callOnceUp = async <T>(node: string, name: string, args: unknown[]): Promise<T> => {
      for (let last = false; ;) {
        try {
          return await net.call<T>(node, name, ...args)
        } catch (error) {
          if (last || !downed.has(node) || errorText(error) !== `${node} is down`) throw error
        }
        last = net.now() >= calmAtMs
        await (last ? net.healed() : net.runFor(RETRY_MS))
      }
    }
    const control: NetworkControl = {
      ...net,
      call: (node, name, ...args) => excusing(() => callOnceUp(node, name, args)),
      waitFor: (condition, options) =>
        options?.timeout === undefined
          ? net.waitFor(condition, options)
          : excusing(() => net.waitFor(condition, options)),
    }
    try {
      await script(control)
    } catch (cause) {
      if (!excused.has(cause)) throw cause
      throw new TurncoatError(
        `${SCRIPT_STOPPED}: ${errorText(cause)}; catch that, or await net.healed() first`,
        { cause },
      )
    }
  }
  const measure: Measure = trusted(() => {
    unawaited.clear()
    return {
      onEvent: () => undefined,
      onEnd: (): Record<string, number> =>
        unawaited.size > 0 ? { unawaitedFailures: unawaited.size } : {},
    }
  })
  return { script: underFaults, measure }
}
