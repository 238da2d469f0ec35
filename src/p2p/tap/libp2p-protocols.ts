import protobuf from 'protobufjs/light.js'

// The messages of identify and the Kademlia DHT, with the field numbers of their specifications.

/** A peer in a Kademlia message. `id` is a binary peer id, and `multiaddrs` are binary too. */
export interface KadPeer {
  id: Uint8Array
  multiaddrs: Uint8Array[]
  connection?: number
}

/** A decoded frame of the Kademlia DHT. Requests and responses have the same form. */
export interface KadFrame {
  type: 'PUT_VALUE' | 'GET_VALUE' | 'ADD_PROVIDER' | 'GET_PROVIDERS' | 'FIND_NODE' | 'PING'
  key?: Uint8Array
  record?: { key?: Uint8Array; value?: Uint8Array; timeReceived?: string }
  closer: KadPeer[]
  providers: KadPeer[]
  clusterLevel?: number
}

/** A decoded frame of identify, or of identify push. Addresses are binary multiaddrs. */
export interface IdentifyFrame {
  protocolVersion?: string
  agentVersion?: string
  publicKey?: Uint8Array
  listenAddrs: Uint8Array[]
  observedAddr?: Uint8Array
  protocols: string[]
  signedPeerRecord?: Uint8Array
}

const one = (id: number, type: string): protobuf.IField => ({ id, type })
const many = (id: number, type: string): protobuf.IField => ({ id, type, rule: 'repeated' })
const message = (fields: Record<string, protobuf.IField>): protobuf.IType => {
  // In proto2, a field that is set is written even if it has its default value.
  return { edition: 'proto2', fields } as protobuf.IType
}

const SCHEMA = {
  KadType: {
    values: {
      PUT_VALUE: 0,
      GET_VALUE: 1,
      ADD_PROVIDER: 2,
      GET_PROVIDERS: 3,
      FIND_NODE: 4,
      PING: 5,
    },
  },
  KadRecord: message({
    key: one(1, 'bytes'),
    value: one(2, 'bytes'),
    timeReceived: one(5, 'string'),
  }),
  KadPeer: message({
    id: one(1, 'bytes'),
    multiaddrs: many(2, 'bytes'),
    connection: one(3, 'int32'),
  }),
  Kad: message({
    type: one(1, 'KadType'),
    key: one(2, 'bytes'),
    record: one(3, 'KadRecord'),
    closer: many(8, 'KadPeer'),
    providers: many(9, 'KadPeer'),
    clusterLevel: one(10, 'int32'),
  }),
  Identify: message({
    publicKey: one(1, 'bytes'),
    listenAddrs: many(2, 'bytes'),
    protocols: many(3, 'string'),
    observedAddr: one(4, 'bytes'),
    protocolVersion: one(5, 'string'),
    agentVersion: one(6, 'string'),
    signedPeerRecord: one(8, 'bytes'),
  }),
}

let root: protobuf.Root | undefined

/** The library would skip a misspelt field, and read a string as base64 where bytes belong. */
function checkFields(type: protobuf.Type, value: object, path: string): void {
  for (const [name, given] of Object.entries(value) as [string, unknown][]) {
    const field = type.fields[name]?.resolve()
    const known = Object.keys(type.fields).join(', ')
    if (!field) throw new RangeError(`${path} has no field "${name}", only ${known}`)
    if (given === undefined) continue
    const { resolvedType } = field
    for (const item of field.repeated ? (given as unknown[]) : [given]) {
      const where = `${path}.${name}`
      if (resolvedType instanceof protobuf.Type) checkFields(resolvedType, item as object, where)
      else if (resolvedType && !Object.hasOwn(resolvedType.values, item as string)) {
        throw new RangeError(`${where} is one of ${Object.keys(resolvedType.values).join(', ')}`)
      } else if (field.type === 'bytes' && !(item instanceof Uint8Array)) {
        throw new RangeError(`${where} must be a Uint8Array`)
      }
    }
  }
}

function codecOf<T extends object>(
  name: keyof typeof SCHEMA,
  defaults: Partial<T>,
): { decode(bytes: Uint8Array): T; encode(frame: T): Uint8Array } {
  let found: protobuf.Type | undefined
  const type = (): protobuf.Type =>
    (found ??= (root ??= protobuf.Root.fromJSON({ nested: SCHEMA })).lookupType(name))
  return {
    decode(bytes: Uint8Array): T {
      const decoded = type().toObject(type().decode(bytes), { enums: String, arrays: true })
      return { ...defaults, ...decoded } as T
    },
    encode(frame: T): Uint8Array {
      checkFields(type(), frame, 'frame')
      return type().encode(type().fromObject(frame)).finish()
    },
  }
}

export const KAD = codecOf<KadFrame>('Kad', { type: 'PUT_VALUE' })
export const IDENTIFY = codecOf<IdentifyFrame>('Identify', {})
