import { status, type Metadata } from '@grpc/grpc-js'
import { atMost, deferred } from '../../base/deadline.js'
import { errorText, isTurncoatError } from '../../base/errors.js'
import { hasToken } from '../../base/grpc/calls.js'
import { InvalidDictationError, RegistrationError } from '../errors.js'
import type { Port } from './port.js'
import type { Observer, Registration } from './link.js'

interface Call {
  readonly metadata: Metadata
  getPeer(): string
}

/** An error that ends a call with a status of its own. */
class StatusError extends RegistrationError {
  constructor(
    readonly code: status,
    message: string,
  ) {
    super(message)
  }
}

const DETAILS_MAX = 500

export function statusOf(error: unknown): { code: status; details: string } {
  // The text may quote what the client sent, and has to fit a header.
  const details = errorText(error).slice(0, DETAILS_MAX).toWellFormed()
  if (error instanceof StatusError) return { code: error.code, details }
  if (error instanceof RegistrationError) return { code: status.FAILED_PRECONDITION, details }
  return { code: isTurncoatError(error) ? status.INVALID_ARGUMENT : status.INTERNAL, details }
}

/** Decodes a request here, since gRPC would report a damaged one as the server's own fault. */
export function decodeRequest<T>(type: { decode(bytes: Uint8Array): T }, bytes: Uint8Array): T {
  try {
    return type.decode(bytes)
  } catch (cause) {
    throw new InvalidDictationError(`the request is not valid protobuf: ${errorText(cause)}`)
  }
}

/** Flow's client dictates without waiting, so its first message may overtake its registration. */
const REGISTRATION_GRACE_MS = 2000

/** Decides who may register and dictate, for both services. */
export class Gate {
  readonly port: Port
  readonly #token: string | undefined
  readonly #registering = deferred()
  #registered: { registration: Registration; peer: string } | undefined

  constructor(port: Port, token: string | undefined) {
    this.port = port
    this.#token = token
  }

  authenticate(call: Call): void {
    if (this.#token === undefined || hasToken(call.metadata, this.#token)) return
    const text = `${this.port.init.self} needs its token, as "authorization: Bearer <token>"`
    throw new StatusError(status.UNAUTHENTICATED, text)
  }

  register(call: Call, observer: Observer): Registration {
    this.authenticate(call)
    let registration: Registration
    try {
      registration = this.port.registerAttacker(observer)
    } catch (error) {
      throw new StatusError(status.ALREADY_EXISTS, errorText(error))
    }
    this.#registered = { registration, peer: call.getPeer() }
    this.#registering.resolve()
    return registration
  }

  /** The registration under which an authenticated call may dictate. */
  async admit(call: Call): Promise<Registration> {
    const { self } = this.port.init
    const peer = call.getPeer()
    if (!this.#registered) await atMost(this.#registering.promise, REGISTRATION_GRACE_MS)
    if (!this.#registered) throw new RegistrationError(`register at ${self} before dictating`)
    if (this.#token || peer === this.#registered.peer) return this.#registered.registration
    const text = `${self} has no token, so it obeys only the connection that registered`
    throw new StatusError(status.PERMISSION_DENIED, text)
  }
}
