import type { AttackerEndpoint } from '../attacker/link/endpoint.js'
import type { ServeOptions } from '../corrupt/link/port.js'
import type { Keyring } from '../engine/keys.js'
import type { Members } from '../engine/members.js'
import type { Disk } from '../engine/storage.js'
import type { Underlay } from '../network/underlay.js'
import type { LibP2PNode } from '../p2p/libp2p-node.js'
import type { Plan } from '../scenario/plan.js'
import type { Instance } from '../scenario/schema/instances.js'
import type { Simulation } from '../sim/simulation.js'
import type { NodeCommand } from './command.js'
import type { Incarnation } from './incarnation.js'
import type { ProgramLaunch } from './program/launch.js'
import type { NodeLog } from './spawned/node-log.js'
import type { Spawn } from './spawned/subprocess.js'

// What runs. A kind of member knows nothing of runtimes: each runtime hands it an environment.

/**
 * A kind of member. A hosted one is JavaScript, which the runtime loads into whichever process the
 * node lives in. A spawned one is another program, which the kind talks to from the runner.
 */
export type MemberKind = HostedKind | SpawnedKind

interface Kind<Environment, Node> {
  /** Loads what `start` needs for these instances. It is called in real time, before any member of the kind starts. */
  prepare?(plan: Plan, instances: readonly Instance[]): Promise<void>
  /** Resolves once the node can take commands. The member's own code awaits the `start` command. */
  start(environment: Environment): Promise<Node>
}

export interface HostedKind extends Kind<HostedEnvironment, HostedNode> {
  readonly hosted: true
}

export interface SpawnedKind extends Kind<SpawnedEnvironment, RunningNode> {
  readonly hosted: false
}

export interface KillOptions {
  /** As in a power cut: its peers are told nothing. */
  readonly silent?: boolean
}

/** One incarnation of a member, as its kind starts it. */
export interface HostedNode {
  /** The multiaddr that it listens on. A node on the simulator's direct links has none. */
  readonly address?: string
  /** Where the attacker finds a corrupt node. */
  readonly attackerEndpoint?: AttackerEndpoint
  /** Carries out a command, and returns its answer or a promise of that. */
  command(command: NodeCommand): unknown
  /** Ends it as a crash does. Resolves once it is gone, and never rejects. */
  kill(options?: KillOptions): Promise<void>
}

/** One incarnation of a member, as the runner holds it, whatever its kind and runtime. */
export interface RunningNode extends HostedNode {
  /** Null for a node that has no process of its own. */
  readonly pid: number | null
  /** The libp2p peer id of a program, which has a key of its own choosing. */
  readonly peerId?: string
  /** In simulation it takes effect before it returns. It rejects if the node is lost meanwhile. */
  command(command: NodeCommand): Promise<unknown>
  pause(): Promise<void>
  resume(): Promise<void>
}

/** An underlay, with the libp2p node's own methods where there is one. */
export interface OpenUnderlay {
  readonly underlay: Underlay &
    Partial<
      Pick<LibP2PNode, 'address' | 'setPeers' | 'setTopology' | 'ready' | 'connections' | 'sample'>
    >
  close?(): Promise<void>
}

/** How a corrupt node on real sockets serves its attacker. */
export interface AttackerPort {
  readonly options?: ServeOptions
  readonly onLost: (error: Error) => void
}

interface Environment {
  readonly incarnation: Incarnation
  readonly members: Members
  /** Ends the run as an `error`, where `incarnation.fail` would make it the member's `fail`. */
  readonly failRun: (error: Error, diagnostics?: readonly string[]) => void
}

export interface HostedEnvironment extends Environment {
  /** Signs as the member. Twins share it. */
  readonly keyring: Keyring
  /** The Ed25519 seed of this instance's network identity. */
  readonly networkKey: () => Uint8Array
  /** It outlives a crash, as `dataDir` does. */
  readonly disk: Disk
  /** A folder of this instance's own, which is made when it is first asked for. */
  readonly dataDir: () => string
  /** Puts the node on Turncoat's own network stack. */
  readonly openUnderlay: () => Promise<OpenUnderlay>
  /** On real sockets, the multiaddr to listen on. Default: a free port on loopback. */
  readonly listen?: string
  /** Absent in simulation, where the attacker calls a corrupt node directly. */
  readonly attackerPort?: AttackerPort
  /** Present under virtual time. */
  readonly simulation?: Simulation
}

export interface SpawnedEnvironment extends Environment {
  readonly log: NodeLog
  /** Starts a process where the runtime puts this instance. */
  readonly spawn: Spawn
  /** For a program, its command and its place on the private network. */
  readonly launch?: ProgramLaunch
}
