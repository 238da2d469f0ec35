import { z } from 'zod'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import { BadBodyError } from '../../codec/errors.js'
import type { Clock } from '../../engine/clock.js'
import { SendFailedError } from '../../engine/errors.js'
import type { PingInfo, PingService } from '../../engine/services.js'
import type { ServiceCalls } from './service-calls.js'

const infoSchema = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]))

export function createPingService(
  calls: ServiceCalls,
  clock: Clock,
  info: () => PingInfo,
): PingService {
  calls.serve('ping', () => encodeValue(info()))
  return {
    async ping(member, { timeout = '5s' } = {}) {
      const startMs = clock.now()
      const body = await calls.call(member, 'ping', new Uint8Array(), timeout)
      if (!body) throw new SendFailedError(`${member} has no ping service`)
      const parsed = infoSchema.safeParse(decodeValue(body))
      if (!parsed.success) throw new BadBodyError(`${member} answered a ping with a bad body`)
      return { info: parsed.data, roundTripMs: clock.now() - startMs }
    },
  }
}
