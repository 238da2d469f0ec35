import { mkdirSync } from 'node:fs'
import type { Logger } from 'pino'
import { fromHex } from '../../base/hex.js'
import { createCorruptLibP2PNode } from '../../corrupt/gossip/create-corrupt-node.js'
import { createKeyring } from '../../engine/keys.js'
import type { Incarnation } from '../../members/incarnation.js'
import type { HostedEnvironment, OpenUnderlay } from '../../members/kind.js'
import { createLibP2PNode } from '../../p2p/create-node.js'
import type { HostFactory } from '../../p2p/host/host.js'
import { membersOf, type PrivateKeys, type Roster } from './roster.js'

interface TcpInit extends Pick<HostedEnvironment, 'disk' | 'listen' | 'attackerPort' | 'failRun'> {
  readonly roster: Roster
  readonly keys: PrivateKeys
  readonly dataDir: string | (() => string)
  readonly logger?: Logger
  readonly host?: HostFactory
}

/** The environment of a hosted member on real sockets, in whichever process. */
export function tcpEnvironment(incarnation: Incarnation, init: TcpInit): HostedEnvironment {
  const { plan, instance, clock, gate, emit, random } = incarnation
  const { keys, disk, listen, attackerPort, failRun, logger, host } = init
  const members = membersOf(plan, init.roster)
  const networkKey = (): Uint8Array => fromHex(keys.network)

  const openUnderlay = async (): Promise<OpenUnderlay> => {
    const underlay = await (instance.corrupt ? createCorruptLibP2PNode : createLibP2PNode)({
      members,
      listen,
      clock,
      gate,
      emit,
      logger,
      host,
      network: plan.network,
      protocol: plan.setup.protocol,
      self: instance.member,
      copy: instance.copy,
      privateKey: networkKey(),
      options: instance.settings,
      random: random.fork('p2p'),
    })
    return { underlay, close: () => underlay.stop() }
  }
  const dataDir = (): string => {
    const folder = typeof init.dataDir === 'string' ? init.dataDir : init.dataDir()
    mkdirSync(folder, { recursive: true })
    return folder
  }
  const keyring = createKeyring(fromHex(keys.signing))
  return {
    incarnation,
    members,
    keyring,
    networkKey,
    disk,
    dataDir,
    listen,
    attackerPort,
    failRun,
    openUnderlay,
  }
}
