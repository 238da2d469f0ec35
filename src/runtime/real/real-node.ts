import type { Logger } from 'pino'
import { deferred } from '../../base/deadline.js'
import { createCorruptLibP2PNode } from '../../corrupt/gossip/create-corrupt-node.js'
import type { ServeOptions } from '../../corrupt/link/attacker-port.js'
import { createKeyring } from '../../engine/keys.js'
import type { Disk } from '../../engine/storage.js'
import { NodeHost, type NodeHostInit } from '../../members/engine/node-host.js'
import { createLibP2PNode } from '../../p2p/create-node.js'
import type { HostFactory } from '../../p2p/host/host.js'
import type { LibP2PNode } from '../../p2p/libp2p-node.js'
import type { NodeLife } from '../node-life.js'
import type { LifeCommand, Listening } from './life.js'
import { fromHex, membersOf, peersOf, type PrivateKeys, type Roster } from './roster.js'

export interface RealNodeInit {
  readonly roster: Roster
  readonly keys: PrivateKeys
  readonly disk: Disk
  readonly listen?: string
  /** Where a corrupt node serves its attacker. */
  readonly attacker?: ServeOptions
  readonly logger?: Logger
  readonly host?: HostFactory
  readonly onAttackerLost: (error: Error) => void
}

/** One life of a node on TCP, in whichever process. */
export interface RealNode extends Listening {
  handle(command: LifeCommand): Promise<unknown>
  /** Ends the life as a crash does, and frees its ports. */
  close(): Promise<void>
}

type CorruptParts = NonNullable<NodeHostInit['corrupt']>

/** The runner cannot see an outside attacker's handlers, so its nodes count what it dictates. */
function countDictations({ plan, instance, emit }: NodeLife): CorruptParts['onDictation'] {
  const { attacker } = plan.setup
  if (!attacker || !('command' in attacker)) return undefined
  const label = attacker.name ?? 'attacker'
  return (dictation) => {
    const channel = 'channel' in dictation ? dictation.channel : undefined
    emit({ kind: 'attack', label, peer: instance.name, channel, data: dictation.kind })
  }
}

/** `/yamux/1.0.0` is yamux. */
function muxersOf(node: LibP2PNode): string[] {
  return [...new Set(node.connections().flatMap(({ muxer }) => muxer?.split('/')[1] ?? []))]
}

/** Resolves once the node listens. It dials nobody until the `peers` command. */
export async function bootRealNode(life: NodeLife, init: RealNodeInit): Promise<RealNode> {
  const { plan, instance, clock, gate, emit } = life
  const { roster, keys, disk, listen, logger, onAttackerLost } = init
  const members = membersOf(plan, roster)
  const nodeInit = {
    members,
    listen,
    clock,
    gate,
    emit,
    logger,
    network: plan.network,
    protocol: plan.setup.protocol,
    self: instance.member,
    copy: instance.copy,
    privateKey: fromHex(keys.network),
    options: instance.settings,
    random: life.random.fork('p2p'),
    host: init.host,
  }
  const node = await (instance.corrupt ? createCorruptLibP2PNode : createLibP2PNode)(nodeInit)
  const registered = deferred()
  let host: NodeHost | undefined

  const close = async (): Promise<void> => {
    host?.halt()
    life.end()
    await Promise.allSettled([node.stop(), host?.corrupt?.stop()])
  }
  const handle = async (command: LifeCommand): Promise<unknown> => {
    switch (command.type) {
      case 'peers':
        node.setPeers(peersOf(plan, roster, command.addresses))
        return undefined
      case 'ready':
        await node.ready({ except: command.except, timeout: command.timeoutMs })
        return muxersOf(node)
      case 'await-attacker':
        return registered.promise
      default:
        return host?.handle(command)
    }
  }

  try {
    host = new NodeHost(life, {
      members,
      disk,
      keyring: createKeyring(fromHex(keys.signing)),
      underlay: node,
      corrupt: {
        onAttackerLost,
        onAttackerRegistered: () => registered.resolve(),
        onDictation: countDictations(life),
      },
    })
    await host.corrupt?.serve(init.attacker)
  } catch (error) {
    await close()
    throw error
  }
  return { address: node.address, attackerAddress: host.corrupt?.serverAddress, handle, close }
}
