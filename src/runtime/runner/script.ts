import { asError, ConfigError, isTurncoatError } from '../../base/errors.js'
import { isThenable, sortOf } from '../../base/user-function.js'
import { thrownBy } from '../../scenario/checks/user-code.js'
import type { NetworkControl } from '../../scenario/testnet.js'
import { blameCallee } from './calls.js'
import { createControl } from './network-control.js'
import type { Drive, Run } from './run.js'

/** A verb this young was not awaited at all. An older one may have lost a race, which is fine. */
const UNAWAITED_MS = 5

/** Runs a scenario's script. `onReturn` learns whether its last verb was left unawaited. */
export function startScript(
  script: (network: NetworkControl) => Promise<void>,
  run: Run,
  onReturn: (unawaited: boolean) => void,
): void {
  let openSinceMs = -Infinity
  let returned = false
  const answered = <T>(answer: T): T => {
    openSinceMs = -Infinity
    return answer
  }
  // Once the script has returned, nobody is left to hear that the run's end cut its verb short.
  const failed = (error: unknown): Promise<never> => {
    openSinceMs = -Infinity
    if (returned && run.ended) return new Promise(() => undefined)
    throw error
  }
  // One promise lies between a verb and the script. A second would reorder stored traces.
  const drive: Drive = (verb) => {
    try {
      const work = verb()
      openSinceMs = run.clock.now()
      return work.then(answered, failed)
    } catch (error) {
      return Promise.reject(asError(error))
    }
  }
  const done = (): void => {
    returned = true
    onReturn(run.clock.now() - openSinceMs < UNAWAITED_MS)
  }
  const fail = (error: unknown): void => {
    blameCallee(error, run)
    run.fail(isTurncoatError(error) ? error : thrownBy('the script', error))
  }
  try {
    const work = script(createControl(run, drive))
    if (!isThenable(work)) {
      throw new ConfigError(
        `the script returned ${sortOf(work)}; make it async, and await each verb`,
      )
    }
    run.waits.forWork(work, 'the script to return').then(done, fail)
  } catch (error) {
    fail(error)
  }
}
