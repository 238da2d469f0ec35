import { asError, errorText } from '../../base/errors.js'
import type { Codec } from '../../codec/codec.js'
import type { Queued } from '../../network/underlay.js'
import { AttackerLinkError, InvalidDictationError, RegistrationError } from '../errors.js'
import type { Answer, Dictation, GossipDictation, MessageDictation } from './link.js'
import type { Observation, Observer, Registration, StreamDictation } from './link.js'
import { ObservationWindow } from './observation-window.js'
import type { Port, PortInit, ServeOptions } from './port.js'

/** A corrupt part that an attacker can register with, by a direct call or over gRPC. */
export interface Corruptible {
  /** Whether an attacker is in control now. Without one the node is honest. */
  readonly attackerRegistered: boolean
  /** `host:port` of the gRPC server, while it runs. */
  readonly serverAddress: string | undefined
  /** Starts the gRPC server. */
  serve(options?: ServeOptions): Promise<void>
  /** @internal The way in for an attacker in the same process. It succeeds once in a node's life. */
  registerAttacker(observer: Observer): Registration
  /** Ends the attacker's connection, and the gRPC server. */
  stop(): Promise<void>
}

/** Carries out one kind of dictation: for messages, for gossip frames or for streams. */
export interface Control<D extends Dictation> {
  execute(dictation: D): Promise<Answer>
  /** The attacker has left: everything flows normally again. */
  release?(): void
}

type Enter = (work: () => Promise<Answer>) => Promise<Answer>

/** A node's side of the attacker connection: who is registered, what it sees, what it dictates. */
export class AttackerPort implements Port, Corruptible {
  readonly init: PortInit
  /** Its owner fills in those that the node has. */
  readonly controls: {
    messages?: Control<MessageDictation>
    gossip?: Control<GossipDictation>
    streams?: Control<StreamDictation>
  } = {}
  readonly #enter: Enter
  #attacker: { observer: Observer; window: ObservationWindow } | undefined
  #taken = false
  #stopped = false
  #server: Promise<{ address: string; stop(): Promise<void> }> | undefined
  #serverAddress: string | undefined

  /** What the attacker makes the node do is run inside `enter`. */
  constructor(init: PortInit, enter: Enter = (work) => work()) {
    this.init = init
    this.#enter = enter
  }

  get attackerRegistered(): boolean {
    return this.#attacker !== undefined
  }

  get serverAddress(): string | undefined {
    return this.#serverAddress
  }

  registerAttacker(observer: Observer): Registration {
    const { self } = this.init
    if (this.#stopped) throw new RegistrationError(`${self} has stopped`)
    if (this.#taken) throw new RegistrationError(`an attacker has already registered at ${self}`)
    this.#taken = true
    const window = new ObservationWindow(observer, (reason, lost) => this.#drop(reason, lost))
    this.#attacker = { observer, window }
    this.init.onAttackerRegistered?.()
    return {
      networkId: this.init.network.id,
      execute: (dictation) => {
        if (!this.#attacker) {
          return Promise.reject(new RegistrationError(`${self} has no attacker any more`))
        }
        this.init.onDictation?.(dictation)
        return this.#execute(dictation)
      },
      handled: (count) => window.handled(count),
      leave: (problem) => this.#leave(problem),
    }
  }

  show(observation: Observation): Queued {
    return this.#attacker?.window.push(observation)
  }

  async serve(options: ServeOptions = {}): Promise<void> {
    const { self } = this.init
    if (this.#stopped) throw new AttackerLinkError(`${self} has stopped`)
    if (this.#server) throw new AttackerLinkError(`${self} already serves its attacker port`)
    // Loaded only here, so that a simulation never pays for gRPC.
    this.#server = import('./grpc-server.js').then((grpc) => grpc.serve(this, options))
    try {
      this.#serverAddress = (await this.#server).address
    } catch (error) {
      this.#server = undefined
      throw error
    }
  }

  async stop(): Promise<void> {
    this.#stopped = true
    const attacker = this.#attacker
    this.#attacker = undefined
    for (const lost of attacker?.window.close().unseen ?? []) this.#drop('stopped', lost)
    attacker?.observer.closed()
    this.#serverAddress = undefined
    if (this.#server) await (await this.#server.catch(() => undefined))?.stop()
  }

  #leave(problem: string | undefined): void {
    const attacker = this.#attacker
    if (!attacker) return
    this.#attacker = undefined
    const { self, emit, onAttackerLost } = this.init
    const { unseen, unfinished } = attacker.window.close()
    this.controls.gossip?.release?.()
    for (const observation of unseen) {
      this.#execute(observation).catch((error: unknown) => {
        this.#drop('refused', observation, errorText(error))
      })
    }
    // Only now, since a stream's end must not overtake its frames.
    void this.#enter(() => {
      this.controls.streams?.release?.()
      return Promise.resolve(undefined)
    })
    if (unfinished > 0) emit({ kind: 'drop', label: 'attacker-left', value: unfinished })
    if (problem === undefined) return
    onAttackerLost?.(new AttackerLinkError(`${self} lost its attacker: ${problem}`))
  }

  // Not async, and neither is what it calls: every message of a corrupt node comes through here.
  #execute(dictation: Dictation): Promise<Answer> {
    return this.#enter(() => {
      try {
        return this.#carryOut(dictation)
      } catch (error) {
        return Promise.reject(asError(error))
      }
    })
  }

  #carryOut(dictation: Dictation): Promise<Answer> {
    const { messages, gossip, streams } = this.controls
    const lacks = (what: string): never => {
      throw new InvalidDictationError(`${this.init.self} ${what}`)
    }
    const elsewhere = 'run on sim-gossip, local or process'
    switch (dictation.kind) {
      case 'egress':
      case 'ingress':
      case 'sign':
        return (messages ?? lacks('runs no engine; use attack.streams')).execute(dictation)
      case 'stream-frame':
      case 'stream-watch':
      case 'stream-open':
      case 'stream-reset':
        return (streams ?? lacks(`has no streams to control; ${elsewhere}`)).execute(dictation)
      default:
        return (gossip ?? lacks(`has no gossip router to control; ${elsewhere}`)).execute(dictation)
    }
  }

  #drop(label: string, observation: Observation, data?: string): void {
    this.init.emit({ kind: 'drop', label, ...describe(this.init.protocol, observation), data })
  }
}

/** The channel and type of an observation, for the trace. */
export function describe(
  { messages }: { messages: Pick<Codec, 'typeOf'> },
  observation: Observation,
): { channel?: string; type?: string } {
  if (observation.kind === 'frame') return {}
  if (observation.kind === 'stream-frame') return { channel: observation.protocol }
  return { channel: observation.channel, type: messages.typeOf(observation.payload) }
}
