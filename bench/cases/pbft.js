import { secondsOf, withFolder } from '../support/tools.js'
import { drainPbft } from '../support/traced-run.js'

export const unit = 'four replicas, trace written'
export const rounds = 51

const REQUESTS = 200

export async function measure() {
  const seconds = await withFolder((out) => secondsOf(() => drainPbft(REQUESTS, out)))
  return { requestsPerSecond: (4 * REQUESTS) / seconds }
}
