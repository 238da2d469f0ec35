import { z } from 'zod'
import { decodeValue, encodeValue } from '../codec/cbor.js'
import { BadBodyError } from '../codec/errors.js'
import type { Clock } from './clock.js'
import type { Duration } from './duration.js'
import { SendFailedError } from './errors.js'
import type { ServiceCalls } from './service-calls.js'

/** What a node says of itself when it is pinged, such as its version and height. */
export type PingInfo = Readonly<Record<string, string | number | boolean>>

export interface PingService {
  /** `timeout` defaults to 5s. */
  ping(
    member: string,
    options?: { timeout?: Duration },
  ): Promise<{ info: PingInfo; roundTripMs: number }>
}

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
