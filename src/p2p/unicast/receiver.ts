import { decode } from 'it-length-prefixed'
import { pipe } from 'it-pipe'
import { pushable } from 'it-pushable'
import { errorText } from '../../base/errors.js'
import type { Context } from '../context.js'
import type { HostStream } from '../host/host.js'
import type { GatedPeer } from '../options.js'
import { batchBytesMax, decodeBatch, encodeAck } from './frames.js'

const UNREAD_ACK_BYTES_MAX = 1024 * 1024

/** Reads one unicast stream to its end. Bad framing ends the stream, and the sender opens another. */
export async function receiveUnicasts(
  context: Pick<Context, 'settings' | 'receiver' | 'traffic' | 'emit'>,
  { instance, member }: GatedPeer,
  stream: HostStream,
  onData: () => void,
): Promise<void> {
  const { settings, traffic } = context
  const chunks = pushable()
  let cutOff = false as boolean
  let taken = 0
  stream.read({
    data(chunk) {
      onData()
      chunks.push(chunk)
    },
    closed() {
      cutOff = true
      chunks.end()
    },
  })
  try {
    await pipe(
      chunks,
      (source) => decode(source, { maxDataLength: batchBytesMax(settings.maxUnicastBytes) }),
      async (batches) => {
        for await (const batch of batches) {
          const envelopes = decodeBatch(batch.subarray())
          for (const envelope of envelopes) {
            const packet = { envelope, origin: member, transport: 'unicast' } as const
            const validation = context.receiver.validate(packet)
            traffic[validation.verdict]++
            if (validation.verdict === 'accept') validation.deliver()
          }
          traffic.unicastsIn += envelopes.length
          taken += envelopes.length
          if (stream.bufferedBytes > UNREAD_ACK_BYTES_MAX) return
          if (envelopes.length > 0) stream.write(encodeAck(taken))
        }
      },
    )
  } catch (error) {
    // Half a batch at the end of a stream is no fault: it was never acknowledged, and comes again.
    if (cutOff && (error as Error).name === 'UnexpectedEOFError') return
    context.emit({ kind: 'drop', label: 'malformed-frame', peer: instance, data: errorText(error) })
  } finally {
    stream.close()
  }
}
