import { createHash } from 'node:crypto'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { identify } from '@libp2p/identify'
import { kadDHT } from '@libp2p/kad-dht'
import { ping } from '@libp2p/ping'
import { createLibp2p } from 'libp2p'
import type { AppContext } from 'turncoat'

const bytes = (text: string) => new TextEncoder().encode(text)
const text = (data: Uint8Array) => new TextDecoder().decode(data)
const keyOf = (value: Uint8Array) => `/notes/${createHash('sha256').update(value).digest('hex')}`

/** A store of notes on kad-dht, each under its hash. Without `verify`, nobody checks that. */
export default async function start({ libp2p, params, observe }: AppContext) {
  async function validate(key: Uint8Array, value: Uint8Array) {
    if (params.verify && keyOf(value) !== text(key)) throw new Error('the hash does not fit')
  }
  const longest = (_key: Uint8Array, values: Uint8Array[]) =>
    values.reduce((best, value, at) => (value.length > values[best].length ? at : best), 0)

  const node = await createLibp2p({
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    services: {
      identify: identify(),
      ping: ping(),
      dht: kadDHT({
        ...Object(params.dht),
        clientMode: false,
        validators: { notes: validate },
        selectors: { notes: longest },
      }),
    },
    ...libp2p,
  })

  return {
    async put(value: string) {
      const key = keyOf(bytes(value))
      await node.contentRouting.put(bytes(key), bytes(value))
      observe('note', { key, value })
      return key
    },
    async get(key: string) {
      const value = text(await node.contentRouting.get(bytes(key)))
      observe('note', { key, value })
      return value
    },
    stop: () => node.stop(),
  }
}
