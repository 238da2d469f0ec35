import { toMs } from '../../base/duration.js'
import { checkFunction } from '../../base/user-function.js'
import { decodeValue } from '../../codec/cbor.js'
import type { Message } from '../../codec/codec.js'
import { InvalidDictationError } from '../../corrupt/errors.js'
import type { StreamFrame, StreamWatch } from '../../corrupt/link/link.js'
import { frameFormats, type StreamProtocols } from '../../p2p/tap/protocols.js'
import { checkArgument, matchesNothing, namesOf } from '../check-dictation.js'
import type { Dictator } from '../dictator.js'
import { catchFrame, directionsOf } from '../frames.js'
import type { StandingOrders } from '../standing-orders.js'
import { runHandler, type Handler } from '../turns.js'
import { RemoteStream, type StreamAddress } from './remote-stream.js'
import type { AttackerStream, StreamAttack, StreamSendOptions } from './streams.js'

export interface StreamSide {
  readonly streams: StreamAttack
  /** Runs the handler for a frame, or lets a stream end. It may return a promise. */
  handle(node: string, frame: StreamFrame): unknown
  /** Takes a frame of a stream that the attacker opened. A handler may be waiting for it. */
  receive(node: string, frame: StreamFrame): void
  /** The attacker has set a timer. A handler that does nothing else may mean to act then. */
  timerSet(delayMs: number): void
  /** The node's streams have ended with its life. */
  forget(node: string): void
}

/** How many streams are remembered for each node. The attacker does not always learn that one has ended. */
const STREAMS_KEPT = 10_000

function attackerStream<M extends Message, Frame>(remote: RemoteStream<M>): AttackerStream<Frame> {
  return {
    send: (frame, options) => remote.send('inject', 'outbound', frame, options),
    async read(options = {}) {
      checkArgument('stream.read', options, ['timeout'])
      const payload = await remote.read(toMs(options.timeout ?? '30s'))
      const bytes = payload && new Uint8Array(payload)
      return bytes && { bytes, ...(remote.decode(bytes) as { frame: Frame; malformed: boolean }) }
    },
    close: () => remote.end('outbound'),
    reset: () => remote.reset(),
  }
}

export function createStreamSide<M extends Message>(
  dictator: Dictator<M>,
  orders: StandingOrders<M>,
  protocols: StreamProtocols | undefined,
): StreamSide {
  const { corrupt, clock } = dictator.init
  const formatOf = frameFormats(protocols)
  const handlers = new Map<number, Handler>()
  const known = new Map<string, Map<number, RemoteStream<M>>>()
  const addWatch = orders.list<StreamWatch>((watches) => ({ kind: 'stream-watch', watches }))
  let lastWatch = 0
  /** When the last timer of the running handler is due. */
  let dueMs = -1

  function remoteOf(node: string, address: StreamAddress): RemoteStream<M> {
    const streams = known.get(node) ?? new Map<number, RemoteStream<M>>()
    const remote =
      streams.get(address.stream) ??
      new RemoteStream(dictator, node, address, formatOf(address.protocol))
    // Put last again, so that the one to go is the one that has been quiet longest.
    streams.delete(address.stream)
    known.set(node, streams.set(address.stream, remote))
    if (streams.size > STREAMS_KEPT) streams.delete(streams.keys().next().value as number)
    return remote
  }

  const streams: StreamAttack = {
    onFrame(filter, handler) {
      checkArgument('streams.onFrame', filter, ['nodes', 'protocol', 'direction', 'peers'])
      checkFunction('the handler of streams.onFrame', handler, '(event) => event.pass()')
      const { nodes = corrupt, protocol, direction, peers } = filter
      const watch: StreamWatch = {
        id: ++lastWatch,
        ...directionsOf(direction),
        peers: namesOf('peers', peers),
        protocols: namesOf('protocol', protocol),
      }
      const order = addWatch(matchesNothing(peers, protocol) ? [] : namesOf('nodes', nodes), watch)
      handlers.set(watch.id, handler)
      return {
        cancel() {
          handlers.delete(watch.id)
          order.cancel()
        },
      }
    },
    async open(given) {
      const keys = ['from', 'to', 'protocol'] as const
      checkArgument('streams.open', given, keys, keys)
      const odd = keys.find((key) => typeof given[key] !== 'string')
      if (odd) throw new InvalidDictationError(`"${odd}" of streams.open must be one name`)
      const { from, to: peer, protocol } = given
      const answer = await dictator.ask(from, { kind: 'stream-open', peer, protocol })
      dictator.note('open', from, { channel: protocol, targets: [peer] })
      return attackerStream(
        remoteOf(from, { stream: decodeValue(answer) as number, peer, protocol }),
      )
    },
  }

  function handle(node: string, observed: StreamFrame): unknown {
    const { stream, peer, protocol, direction, payload } = observed
    const remote = remoteOf(node, observed)
    if (observed.end) return void remote.end(direction)
    const handler = handlers.get(observed.watch ?? 0)
    if (!handler) {
      dictator.pass(node, observed)
      return undefined
    }
    let wasReset = false
    dueMs = -1
    const facts = {
      node,
      peer,
      protocol,
      direction,
      stream,
      reply: (frame: unknown, options?: StreamSendOptions) =>
        remote.send('inject', direction === 'inbound' ? 'outbound' : 'inbound', frame, options),
      reset() {
        wasReset = true
        return remote.reset()
      },
    }
    const { event, finish } = catchFrame(facts, payload, {
      decode: (bytes) => remote.decode(bytes),
      pass: () => remote.pass(direction, payload),
      delay: (duration) => remote.delay(direction, payload, duration),
      replace: (frame: unknown, options?: StreamSendOptions) =>
        remote.send('forge', direction, frame, options),
      drop() {
        if (wasReset || !remote.record('drop', direction, payload)) return
        if (dueMs >= clock.now()) remote.hold(direction, dueMs - clock.now() + 1)
      },
    })
    return runHandler(handler, event, finish)
  }

  return {
    streams,
    handle,
    receive: (node, frame) => remoteOf(node, frame).receive(frame.end ? undefined : frame.payload),
    timerSet: (delayMs) => void (dueMs = Math.max(dueMs, clock.now() + delayMs)),
    forget(node) {
      for (const remote of known.get(node)?.values() ?? []) remote.abandon()
      known.delete(node)
    },
  }
}
