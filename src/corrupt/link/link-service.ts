import type { ServerDuplexStream } from '@grpc/grpc-js'
import { Batcher } from '../../base/grpc/batcher.js'
import { AttackerBatch } from '../gen/turncoat/attacker.js'
import type { Dictation, NodeBatch, Welcome } from '../gen/turncoat/attacker.js'
import type { PortInit } from './port.js'
import { decodeRequest, statusOf, type Gate } from './grpc-gate.js'
import { dictationFromWire, observationToWire, wireBytes } from './link-wire.js'
import type { Registration } from './link.js'

const NO_ANSWER = new Uint8Array()
const ID_BYTES = 5

function welcome(init: PortInit, maxBatchBytes: number): Welcome {
  const definitions = Object.entries(init.protocol.messages.definitions)
  return {
    node: init.self,
    networkId: init.network.id,
    members: init.members.all.map(({ name, role, id }) => ({ name, role, id })),
    codes: Object.fromEntries(definitions.map(([type, { code }]) => [type, code])),
    maxBatchBytes,
  }
}

/** Serves one `turncoat.AttackerLink/Attack` call. */
export function attack(
  gate: Gate,
  call: ServerDuplexStream<Uint8Array, NodeBatch>,
  maxBatchBytes: number,
): void {
  const batcher = new Batcher<NodeBatch>(
    () => ({ welcome: undefined, observations: [], accepted: [], replies: [] }),
    (batch) => {
      // A client that does not read its answers is not read from either.
      if (call.writable && !call.write(batch)) call.pause()
    },
  )
  const end = (): void => {
    batcher.flush()
    call.end()
  }

  let registration: Registration
  try {
    registration = gate.register(call, {
      observe(seen) {
        batcher.reserve(wireBytes(seen)).observations.push(observationToWire(seen))
      },
      closed: end,
    })
  } catch (error) {
    call.emit('error', statusOf(error))
    return
  }
  batcher.reserve(0).welcome = welcome(gate.port.init, maxBatchBytes)

  const obey = async (dictation: Dictation): Promise<void> => {
    const { id } = dictation
    try {
      const answer = await registration.execute(dictationFromWire(dictation))
      if (!answer) batcher.reserve(ID_BYTES).accepted.push(id)
      else batcher.reserve(answer.length).replies.push({ id, answer, refusal: undefined })
    } catch (error) {
      const { code, details: detail } = statusOf(error)
      const refusal = { code, reason: error instanceof Error ? error.name : 'Error', detail }
      batcher.reserve(detail.length).replies.push({ id, answer: NO_ANSWER, refusal })
    }
  }

  call.on('data', (bytes: Uint8Array) => {
    let batch: AttackerBatch
    try {
      batch = decodeRequest(AttackerBatch, bytes)
    } catch (error) {
      registration.leave('it sent a damaged batch')
      batcher.flush()
      call.emit('error', statusOf(error))
      return
    }
    for (const dictation of batch.dictations) void obey(dictation)
    registration.handled(batch.handled)
    if (batch.ping) batcher.reserve(0)
    if (!batch.goodbye) return
    registration.leave()
    // A turn later, so that this batch's dictations are answered first.
    setImmediate(end)
  })
  call.on('drain', () => call.resume())
  call.on('cancelled', () => registration.leave('the connection broke'))
  call.on('end', () => {
    registration.leave('the call ended with no goodbye')
    setImmediate(end)
  })
}
