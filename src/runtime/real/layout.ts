import { join } from 'node:path'
import { ConfigError } from '../../base/errors.js'
import { fromHex } from '../../base/hex.js'
import type { ProgramLaunch } from '../../members/program/launch.js'
import { preparePrograms } from '../../members/program/prepare.js'
import { peerIdOf } from '../../p2p/names.js'
import type { Plan } from '../../scenario/plan.js'
import type { Roster } from './roster.js'

/** Where the instances of a run with programs are, on its private network. It is plain data. */
export interface Layout {
  /** The IPv4 address of each instance, by name. */
  readonly hosts: Readonly<Record<string, string>>
  readonly launches: readonly ProgramLaunch[]
}

/** Where engines and applications listen, if each has an address of its own. */
export const P2P_PORT = 4001
/** A /24 has room for these, a gateway and a runner. */
const INSTANCES_MAX = 250

export const p2pAddress = (host: string): string => `/ip4/${host}/tcp/${P2P_PORT}`

/** `subnet` is the first three numbers of the addresses. */
export function hostsOf({ instances }: Plan, subnet: string): Layout['hosts'] {
  if (instances.length > INSTANCES_MAX) {
    throw new ConfigError(
      `a scenario with programs has at most ${INSTANCES_MAX} instances, not ${instances.length}`,
    )
  }
  return Object.fromEntries(instances.map(({ name }, at) => [name, `${subnet}.${at + 2}`]))
}

/** Prepares the programs, each in the subfolder of `folder` that has its name. */
export async function layOut(
  plan: Plan,
  roster: Roster,
  hosts: Layout['hosts'],
  folder: string,
): Promise<Layout> {
  const peerIds = new Map(
    roster.map(({ name, networkKey }) => [name, peerIdOf(fromHex(networkKey))]),
  )
  const launches = await preparePrograms(plan, ({ name, program, app }) => {
    const host = hosts[name] as string
    const address =
      (program ?? app) ? undefined : `${p2pAddress(host)}/p2p/${peerIds.get(name) ?? ''}`
    return { host, address, dataDir: join(folder, name) }
  })
  return { hosts, launches }
}
