import { errorText } from '../../base/errors.js'
import {
  amount,
  duration,
  isObject,
  must,
  names,
  options,
  syncCallback,
} from '../../base/fields.js'
import { sha256 } from '../../base/hash.js'
import { checkOptions } from '../../base/problem.js'
import { mustBe } from '../../base/user-function.js'
import { BlobNotFoundError, MessageTooLargeError } from '../../engine/errors.js'
import type { BlobService, BlobServiceOptions } from '../../engine/services.js'
import { isAllowed } from '../authorization.js'
import type { ServiceCalls } from './service-calls.js'

export interface BlobServiceInit {
  readonly calls: ServiceCalls
  readonly peers: readonly string[]
  readonly report: (member: string) => void
}

const serviceSchema = options<BlobServiceOptions>({
  store: must('a store, such as storage.store', (store) => isObject(store) && 'put' in store),
  allow: syncCallback,
  maxBytes: amount,
})
const getSchema = options({ from: names, timeout: duration })

export function createBlobService(
  name: string,
  given: BlobServiceOptions,
  init: BlobServiceInit,
): BlobService {
  if (typeof name !== 'string') throw mustBe('the name of a blob service', 'text', name)
  checkOptions(`the options of the blob service "${name}"`, serviceSchema, given)
  const { maxBytes = 1024 * 1024, allow = () => true, store = memoryStore() } = given
  const { calls } = init
  const service = `blob/${name}`
  const keyOf = (id: string): string => `${service}/${id}`
  const idOf = (blob: Uint8Array): string => sha256(blob).toString('hex')

  calls.serve(service, (origin, body) =>
    isAllowed('"allow"', allow(origin))
      ? store.get(keyOf(Buffer.from(body).toString()))
      : undefined,
  )

  return {
    put(blob) {
      if (!(blob instanceof Uint8Array)) throw mustBe('a blob', 'bytes', blob)
      if (blob.length > maxBytes) {
        throw new MessageTooLargeError(`a blob has ${blob.length} bytes; maxBytes is ${maxBytes}`)
      }
      const id = idOf(blob)
      store.put(keyOf(id), blob)
      return id
    },
    async get(id, asked = {}) {
      checkOptions("the options of a blob's get()", getSchema, asked)
      const { from = init.peers, timeout = '5s' } = asked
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
    get: (key) => blobs.get(key)?.slice(),
    put: (key, blob) => blobs.set(key, new Uint8Array(blob)),
    delete: (key) => blobs.delete(key),
  }
}
