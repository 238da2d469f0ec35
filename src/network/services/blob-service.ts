import { errorText } from '../../base/errors.js'
import { sha256 } from '../../base/hash.js'
import { BlobNotFoundError, MessageTooLargeError } from '../../engine/errors.js'
import type { BlobService, BlobServiceOptions } from '../../engine/services.js'
import type { Store } from '../../engine/storage.js'
import type { ServiceCalls } from './service-calls.js'

export interface BlobServiceInit extends BlobServiceOptions {
  readonly name: string
  readonly calls: ServiceCalls
  readonly peers: readonly string[]
  readonly report: (member: string) => void
}

export function createBlobService(init: BlobServiceInit): BlobService {
  const { calls, maxBytes = 1024 * 1024, allow = () => true } = init
  const store = init.store ?? memoryStore()
  const service = `blob/${init.name}`
  const keyOf = (id: string): string => `${service}/${id}`
  const idOf = (blob: Uint8Array): string => sha256(blob).toString('hex')

  calls.serve(service, (origin, body) =>
    allow(origin) ? store.get(keyOf(Buffer.from(body).toString())) : undefined,
  )

  return {
    put(blob) {
      if (blob.length > maxBytes) {
        throw new MessageTooLargeError(`a blob has ${blob.length} bytes; maxBytes is ${maxBytes}`)
      }
      const id = idOf(blob)
      store.put(keyOf(id), blob)
      return id
    },
    async get(id, { from = init.peers, timeout = '5s' } = {}) {
      const own = store.get(keyOf(id))
      if (own && idOf(own) === id) return own
      const problems: string[] = []
      for (const member of from) {
        const blob = await calls
          .call(member, service, Buffer.from(id), timeout)
          .catch((error: unknown) => {
            problems.push(errorText(error))
            return undefined
          })
        if (!blob) continue
        if (blob.length <= maxBytes && idOf(blob) === id) {
          store.put(keyOf(id), blob)
          return blob
        }
        problems.push(`${member} sent other bytes`)
        init.report(member)
      }
      throw new BlobNotFoundError([`no member has the blob ${id}`, ...problems].join('; '))
    },
    delete: (id) => store.delete(keyOf(id)),
  }
}

function memoryStore(): NonNullable<BlobServiceOptions['store']> {
  const blobs = new Map<string, Uint8Array>()
  return {
    get: (key) => blobs.get(key),
    put: (key, blob) => blobs.set(key, new Uint8Array(blob)),
    delete: (key) => blobs.delete(key),
  }
}
