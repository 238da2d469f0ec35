import { createHash } from 'node:crypto'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { bitswap } from '@helia/block-brokers'
import { unixfs } from '@helia/unixfs'
import { identify } from '@libp2p/identify'
import { createHelia } from 'helia'
import { createLibp2p } from 'libp2p'
import { CID } from 'multiformats/cid'
import type { AppContext } from 'turncoat'

/** Helia, with bitswap alone. By default it would also ask public gateways and routers. */
export default async function start({ libp2p, observe }: AppContext) {
  const helia = await createHelia({
    libp2p: await createLibp2p({
      connectionEncrypters: [noise()],
      streamMuxers: [yamux()],
      services: { identify: identify() },
      ...libp2p,
    }),
    blockBrokers: [bitswap()],
    routers: [],
  })
  const files = unixfs(helia)

  function note(cid: string, content: Uint8Array) {
    observe('file', { key: cid, value: createHash('sha256').update(content).digest('hex') })
    return cid
  }

  return {
    async add(content: Uint8Array) {
      return note((await files.addBytes(content)).toString(), content)
    },
    /** Resolves with whether the file arrived in time. */
    async fetch(cid: string, timeoutMs: number) {
      const signal = AbortSignal.timeout(timeoutMs)
      const chunks: Uint8Array[] = []
      try {
        for await (const chunk of files.cat(CID.parse(cid), { signal })) chunks.push(chunk)
      } catch (error) {
        if (signal.aborted) return false
        throw error
      }
      note(cid, Buffer.concat(chunks))
      return true
    },
    stop: () => helia.stop(),
  }
}
