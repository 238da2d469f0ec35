import { z } from 'zod'
import { duration, options } from '../../base/fields.js'
import { checkOptions } from '../../base/problem.js'
import { checkFunction, refusePromise } from '../../base/user-function.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import { BadBodyError } from '../../codec/errors.js'
import { copyValue } from '../../codec/value.js'
import type { Clock } from '../../engine/clock.js'
import { SendFailedError } from '../../engine/errors.js'
import type { PingInfo, PingService } from '../../engine/services.js'
import type { ServiceCalls } from './service-calls.js'

const infoSchema = z.record(
  z.string(),
  z.union([z.string(), z.number(), z.boolean()], 'it must be text, a number, true or false'),
)
const pingSchema = options({ timeout: duration })

export function createPingService(
  calls: ServiceCalls,
  clock: Clock,
  info: () => PingInfo,
): PingService {
  checkFunction('the argument of registerPingService', info, '() => ({ height })')
  calls.serve('ping', () => {
    const answer = copyValue(refusePromise("a ping's info", info()), 'bad ping info')
    checkOptions("a ping's info", infoSchema, answer)
    return encodeValue(answer)
  })
  return {
    async ping(member, given = {}) {
      checkOptions('the options of ping()', pingSchema, given)
      const { timeout = '5s' } = given
      const startMs = clock.now()
      const body = await calls.call(member, 'ping', new Uint8Array(), timeout)
      if (!body) throw new SendFailedError(`${member} has no ping service`)
      const parsed = infoSchema.safeParse(decodeValue(body))
      if (!parsed.success) throw new BadBodyError(`${member} answered a ping with a bad body`)
      return { info: parsed.data, roundTripMs: clock.now() - startMs }
    },
  }
}
