import { toString } from 'uint8arrays/to-string'
import { ConfigError } from '../base/errors.js'
import { sha256 } from '../base/hash.js'
import { nearestWord, suggest } from '../base/text.js'
import { mustBe } from '../base/user-function.js'
import { UnknownMemberError } from './errors.js'
import type { Known } from './known.js'

/** One entry of the member table. */
export interface MemberInit {
  /** What messages are addressed to. */
  readonly name: string
  /** Decides which engine it runs, and which channels it takes part in. */
  readonly role: string
  /** The Ed25519 key that its messages are signed with. */
  readonly publicKey: Uint8Array
  /** An ejected member is still known, but nobody talks to it. */
  readonly ejected?: boolean
}

/** One member of the network. */
export interface Member extends MemberInit {
  /** The SHA-256 of its public key. */
  readonly id: Uint8Array
  /** Whether the others refuse it. */
  readonly ejected: boolean
}

interface Table {
  readonly byName: Map<string, Member>
  byId?: Map<string, Member>
}

function toMember({ name, role, publicKey, ejected = false }: MemberInit): Member {
  if (typeof name !== 'string' || typeof role !== 'string') {
    throw new ConfigError('a member is an object with a name, a role and a publicKey')
  }
  if (!(publicKey instanceof Uint8Array) || publicKey.length !== 32) {
    throw mustBe(`the publicKey of ${name}`, '32 bytes, as createKeyPair() makes', publicKey)
  }
  return { name, role, publicKey, ejected, id: sha256(publicKey) }
}

/** Everyone in the network, in the same order at every node. */
export class Members<Role extends string = string> {
  #table: Table = { byName: new Map() }
  /** In a copy, the members that have been handed out, each copied when it was first asked for. */
  #own: Map<string, Member> | undefined
  #roles: readonly string[] = []
  #all: Member[] | undefined

  constructor(members: readonly MemberInit[]) {
    if (!Array.isArray(members)) throw mustBe('the members', 'a list', members)
    const { byName } = this.#table
    for (const member of members.map(toMember)) {
      if (byName.has(member.name)) throw new ConfigError(`two members are named "${member.name}"`)
      byName.set(member.name, member)
    }
  }

  /** Every member, the ejected ones too. */
  get all(): readonly Member[] {
    return (this.#all ??= [...this.#table.byName.keys()].map((name) => this.get(name)))
  }

  /** The names of the members that have one of the roles, or of all. None of them is ejected. */
  names<Given extends string>(...roles: Known<Given, Role>[]): string[] {
    const names: string[] = []
    for (const { name, role, ejected } of this.#table.byName.values()) {
      if (!ejected && (roles.length === 0 || (roles as string[]).includes(role))) names.push(name)
    }
    for (const role of roles) if (!this.#roles.includes(role)) this.#refuseSlip(role)
    return names
  }

  /** The member of that name, if there is one. */
  find(name: string): Member | undefined {
    const member = this.#table.byName.get(name)
    if (!member || !this.#own) return member
    let own = this.#own.get(name)
    if (!own) {
      own = { ...member, publicKey: Buffer.from(member.publicKey), id: Buffer.from(member.id) }
      this.#own.set(name, own)
    }
    return own
  }

  /** Like `find`, but throws for a name that no member has. */
  get(name: string): Member {
    const member = this.find(name)
    if (member) return member
    if (typeof name !== 'string') {
      throw new UnknownMemberError(mustBe('a member', 'given by its name', name).message)
    }
    const hint = suggest(name, this.#table.byName.keys())
    throw new UnknownMemberError(`unknown member "${name}"; ${hint}`)
  }

  /** The member with that `id`, if there is one. */
  findById(id: Uint8Array): Member | undefined {
    const table = this.#table
    table.byId ??= new Map([...table.byName.values()].map((one) => [toString(one.id, 'hex'), one]))
    const member = table.byId.get(toString(id, 'hex'))
    return member && this.find(member.name)
  }

  /** @internal The same members for one engine, which can change nothing that others hold. */
  copy(roles: readonly string[]): Members {
    const copy = new Members([])
    copy.#table = this.#table
    copy.#own = new Map()
    copy.#roles = roles
    return copy
  }

  /** An engine may serve several protocols, so a role that this one lacks is not always a slip. */
  #refuseSlip(role: unknown): void {
    if (typeof role !== 'string') throw mustBe('each role given to names()', 'a name', role)
    const meant = nearestWord(role, this.#roles)
    if (meant) throw new ConfigError(`unknown role "${role}"; did you mean "${meant}"?`)
  }
}

/** A member runs as copy 0, under its own name. Its twin, if it has one, is copy 1. */
export const COPIES_MAX = 2

export function instanceName(member: string, copy: number): string {
  return copy === 0 ? member : `${member}-twin`
}

/** The member of which an instance is a copy. */
export const memberOf = (instance: string): string => instance.replace(/-twin$/, '')
