import { createHmac, randomBytes } from 'node:crypto'
import { fromHex, toHex } from '../../base/hex.js'
import { createKeyPair } from '../../engine/keys.js'
import { Members } from '../../engine/members.js'
import { rosterOf } from '../../members/app/roster.js'
import { kindOf } from '../../members/kinds.js'
import type { PeerInfo } from '../../p2p/libp2p-node.js'
import type { Plan } from '../../scenario/plan.js'

/** The public keys of one instance, in hex. Twins share the signing key. */
export interface RosterEntry {
  readonly name: string
  readonly signingKey: string
  readonly networkKey: string
  /** A multiaddr. It is left out when a runner tells the nodes where the others are. */
  readonly address?: string
}

/** Every instance of a plan, in order. */
export type Roster = readonly RosterEntry[]

/** The Ed25519 seeds of one instance, in hex. */
export interface PrivateKeys {
  readonly signing: string
  readonly network: string
}

/** All that a runner needs. It holds no node's private key. */
export interface RunnerSecrets {
  readonly roster: Roster
  /** Each node's token for the control channel follows from this. */
  readonly linkSecret: string
  /** What the attacker shows to corrupt nodes. */
  readonly attackerToken: string
}

export interface Secrets extends RunnerSecrets {
  /** By instance. */
  readonly keys: ReadonlyMap<string, PrivateKeys>
}

const randomHex = (): string => toHex(randomBytes(32))

export function publicKeyOf(privateKey: string): string {
  return toHex(createKeyPair(fromHex(privateKey)).publicKey)
}

/** Fresh keys and tokens for one run or testnet. */
export function createSecrets({ instances }: Plan): Secrets {
  const keys = new Map<string, PrivateKeys>()
  for (const { name, member } of instances) {
    keys.set(name, { signing: keys.get(member)?.signing ?? randomHex(), network: randomHex() })
  }
  const roster = [...keys].map(([name, { signing, network }]) => {
    return { name, signingKey: publicKeyOf(signing), networkKey: publicKeyOf(network) }
  })
  return { roster, keys, linkSecret: randomHex(), attackerToken: randomHex() }
}

/** A token of its own for each node, so that none can write events in another's name. */
export function controlToken(linkSecret: string, name: string): string {
  return createHmac('sha256', linkSecret).update(name).digest('hex')
}

export function membersOf({ instances }: Plan, roster: Roster): Members {
  return new Members(
    instances.flatMap(({ member: name, role, ejected, copy }, at) => {
      const publicKey = fromHex((roster[at] as RosterEntry).signingKey)
      return copy === 0 ? { name, role, ejected, publicKey } : []
    }),
  )
}

/** What the `peers` command holds. `addressOf` gives nothing for an instance that is down. */
export function peersOf(
  plan: Plan,
  roster: Roster,
  addressOf: (entry: RosterEntry) => string | undefined,
): PeerInfo[] {
  return plan.instances.map((instance, at) => {
    const entry = roster[at] as RosterEntry
    return {
      instance: instance.name,
      member: instance.member,
      networkKey: fromHex(entry.networkKey),
      address: addressOf(entry),
      passive: !kindOf(instance).hosted,
      // An application's key follows from its name, and is not the roster's.
      ...(instance.app && { peerId: rosterOf(plan).get(instance.name).peerId }),
    }
  })
}
