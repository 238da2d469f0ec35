import { amended } from '../base/amended.js'
import { joinBytes } from '../base/hash.js'
import type { Codec, Message, OfType, Unsigned } from '../codec/codec.js'
import type { Signature } from '../codec/fields.js'
import { SigningError } from './errors.js'
import type { Keyring } from './keys.js'
import type { Members } from './members.js'

/** Signs messages whose schema was made with `signed`. A node can sign only as itself. */
export interface Signing<M extends Message> {
  /** Fills in `signer` and `signature`. Whatever they held before is replaced. */
  readonly sign: <T extends M['type']>(message: Unsigned<M> & { type: T }) => OfType<M, T>
  /** Whether the member named as `signer` signed exactly this message, in this network. */
  readonly verify: (message: M & Signature) => boolean
}

const NO_SIGNATURE = new Uint8Array()

export function createSigning<M extends Message>(init: {
  networkId: string
  self: string
  codec: Codec<M>
  members: Members
  keyring: Keyring
}): Signing<M> {
  const { self, codec, members, keyring } = init
  const domain = Buffer.from(`turncoat/message/${init.networkId}\0`)
  const blank = (message: Message, signer: string): M & Signature =>
    amended<Message & Signature>(message as M & Signature, {
      signer,
      signature: NO_SIGNATURE,
    }) as M & Signature
  const signedBytes = (blanked: M): Uint8Array => joinBytes(domain, codec.encode(blanked))

  return {
    sign<T extends M['type']>(unsigned: { type: T }) {
      if (!codec.isSignable(unsigned.type)) {
        throw new SigningError(`${self} cannot sign "${unsigned.type}": define it with signed()`)
      }
      const message = blank(unsigned, self)
      message.signature = keyring.sign(signedBytes(message))
      return message as unknown as OfType<M, T>
    },
    verify(message) {
      const signer = members.find(message.signer)
      if (!signer || !codec.isSignable(message.type)) return false
      const bytes = signedBytes(blank(message, signer.name))
      return keyring.verify(signer.publicKey, bytes, message.signature)
    },
  }
}
