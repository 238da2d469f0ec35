import { toString } from 'uint8arrays/to-string'
import { ConfigError } from '../base/errors.js'
import { sha256 } from '../base/hash.js'
import { suggest } from '../base/text.js'
import { UnknownMemberError } from './errors.js'

export interface MemberInit {
  readonly name: string
  readonly role: string
  /** The Ed25519 key that its messages are signed with. */
  readonly publicKey: Uint8Array
  /** An ejected member is still known, but nobody talks to it. */
  readonly ejected?: boolean
}

export interface Member extends MemberInit {
  /** The SHA-256 of its public key. */
  readonly id: Uint8Array
  readonly ejected: boolean
}

/** Everyone in the network, in the same order at every node. */
export class Members {
  readonly all: readonly Member[]
  readonly #byName = new Map<string, Member>()
  #lazyById: Map<string, Member> | undefined

  constructor(members: readonly MemberInit[]) {
    this.all = members.map(({ name, role, publicKey, ejected = false }) => {
      if (this.#byName.has(name)) throw new ConfigError(`two members are named "${name}"`)
      const member = { name, role, publicKey, ejected, id: sha256(publicKey) }
      this.#byName.set(name, member)
      return member
    })
  }

  /** The names of the members that have one of the roles, or of all. None of them is ejected. */
  names(...roles: string[]): string[] {
    return this.all
      .filter(({ role, ejected }) => !ejected && (roles.length === 0 || roles.includes(role)))
      .map(({ name }) => name)
  }

  find(name: string): Member | undefined {
    return this.#byName.get(name)
  }

  /** Like `find`, but throws for a name that no member has. */
  get(name: string): Member {
    const member = this.#byName.get(name)
    if (member) return member
    throw new UnknownMemberError(`unknown member "${name}"; ${suggest(name, this.#byName.keys())}`)
  }

  findById(id: Uint8Array): Member | undefined {
    this.#lazyById ??= new Map(this.all.map((member) => [toString(member.id, 'hex'), member]))
    return this.#lazyById.get(toString(id, 'hex'))
  }
}

/** A member runs as copy 0, under its own name. Its twin, if it has one, is copy 1. */
export const COPIES_MAX = 2

export function instanceName(member: string, copy: number): string {
  return copy === 0 ? member : `${member}-twin`
}
