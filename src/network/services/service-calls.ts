import { z } from 'zod'
import { waitFor } from '../../base/deadline.js'
import { formatMs, toMs, type Duration } from '../../base/duration.js'
import { errorText, TimeoutError } from '../../base/errors.js'
import { defineMessages, type MessageOf } from '../../codec/codec.js'
import type { EventSink } from '../../codec/event.js'
import { bytes } from '../../codec/fields.js'
import { guard, type Clock } from '../../engine/clock.js'
import { ChannelInUseError, SendFailedError } from '../../engine/errors.js'
import { SERVICE_CHANNEL } from '../network-init.js'
import type { Queued } from '../underlay.js'

const frames = defineMessages({
  request: { code: 1, schema: z.object({ call: z.number(), service: z.string(), body: bytes() }) },
  response: { code: 2, schema: z.object({ call: z.number(), body: bytes().optional() }) },
})

/** Answers one request. Undefined says that there is no answer to give. */
export type ServiceHandler = (origin: string, body: Uint8Array) => Uint8Array | undefined

export interface ServiceCallsInit {
  readonly clock: Clock
  readonly emit: EventSink
  /** Receives what a handler throws, as that is the engine's own code. */
  readonly onError: (error: unknown) => void
  readonly send: (target: string, payload: Uint8Array) => Queued
}

interface OpenCall {
  readonly target: string
  readonly settle: (body: Uint8Array | undefined) => void
}

/** Requests and responses over unicast. They pass no processor, so no attacker sees them. */
export class ServiceCalls {
  readonly #init: ServiceCallsInit
  readonly #handlers = new Map<string, ServiceHandler>()
  readonly #open = new Map<number, OpenCall>()
  #lastCall = 0

  constructor(init: ServiceCallsInit) {
    this.#init = init
  }

  serve(service: string, handler: ServiceHandler): void {
    if (this.#handlers.has(service)) {
      throw new ChannelInUseError(`the service "${service}" is already registered`)
    }
    this.#handlers.set(service, handler)
  }

  call(
    target: string,
    service: string,
    body: Uint8Array,
    timeout: Duration,
  ): Promise<Uint8Array | undefined> {
    const timeoutMs = toMs(timeout)
    const giveUp = (): never => {
      throw new TimeoutError(
        `${target} did not answer a call to "${service}" in ${formatMs(timeoutMs)}`,
      )
    }
    const deadline = { timeoutMs, clock: this.#init.clock, giveUp }
    return waitFor<Uint8Array | undefined>(deadline, (settle, reject) => {
      const call = ++this.#lastCall
      const request = frames.encode({ type: 'request', call, service, body })
      this.#init.send(target, request)?.catch((cause: unknown) => {
        reject(new SendFailedError(`cannot call ${target}: ${errorText(cause)}`, { cause }))
      })
      this.#open.set(call, { target, settle })
      return () => this.#open.delete(call)
    })
  }

  receive(origin: string, payload: Uint8Array): void {
    const drop = (error: unknown): void => {
      const data = errorText(error)
      this.#init.emit({
        kind: 'drop',
        label: 'bad-call',
        channel: SERVICE_CHANNEL,
        peer: origin,
        data,
      })
    }
    try {
      this.#handle(origin, frames.decode(payload))?.catch(drop)
    } catch (error) {
      drop(error)
    }
  }

  #handle(origin: string, frame: MessageOf<typeof frames>): Queued {
    if (frame.type === 'request') {
      let body: Uint8Array | undefined
      guard(
        () => (body = this.#handlers.get(frame.service)?.(origin, frame.body)),
        this.#init.onError,
      )
      return this.#init.send(origin, frames.encode({ type: 'response', call: frame.call, body }))
    }
    const open = this.#open.get(frame.call)
    if (open?.target === origin) open.settle(frame.body)
    return undefined
  }
}
