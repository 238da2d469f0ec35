import { dirname, resolve } from 'node:path'
import type { z } from 'zod'
import type { Attacker } from '../attacker/attack.js'
import type { Duration } from '../base/duration.js'
import type { Given, Message } from '../codec/codec.js'
import type { Known } from '../engine/known.js'
import type { Protocol } from '../engine/protocol.js'
import type { Rule } from '../faults/rule.js'
import type { NetworkIdentity } from '../network/options.js'
import type { NodeOptions as LibP2PNodeOptions } from '../p2p/options.js'
import type { StreamProtocols } from '../p2p/tap/protocols.js'
import type { SimulatedTiming } from '../sim/net/timing.js'
import type { Check, Measure } from './checks/check.js'
import type { Condition } from './checks/conditions.js'
import type { Client } from './clients.js'
import { NO_PROTOCOL } from './no-protocol.js'
import type { Program } from './program.js'
import { checkHead } from './schema/check-setup.js'
import { callerFile } from './stack.js'
import type { NetworkControl } from './testnet.js'

export const RUNTIME_NAMES = ['sim', 'sim-gossip', 'local', 'process', 'compose', 'swarm'] as const
/** Where a scenario runs: in simulation, on sockets in one process or many, or in containers. */
export type RuntimeName = (typeof RUNTIME_NAMES)[number]

/** Everything that can be set for a node. A runtime ignores what it has no use for. */
export interface NodeSettings extends LibP2PNodeOptions, SimulatedTiming {
  /** How often an engine's `tick` is called. Default: 100ms. */
  readonly tickInterval?: Duration
}

/** A program that the runner starts and stops. */
export interface ExternalCommand {
  /** The program and its arguments. No shell reads them. */
  readonly command: readonly string[]
  /** Environment variables to add. */
  readonly env?: Readonly<Record<string, string>>
  /** On the container runtimes, the image that holds the program. */
  readonly image?: string
}

/** Alike members, named after the group: `replica-0`, `replica-1` and so on. */
export interface NodeGroup {
  /** How many members. */
  readonly count: number
  /** Default: the group's name. */
  readonly role?: string
  /** The positions of the members that the attacker controls. */
  readonly corrupt?: readonly number[] | 'all'
  /** The positions of the members that run twice with one identity, as `replica-0-twin`. */
  readonly twins?: readonly number[]
  /** The positions of the members that run, but that the others refuse. */
  readonly ejected?: readonly number[]
  /** Replaces, key by key, what `network` sets for all nodes. */
  readonly settings?: NodeSettings | ((position: number) => NodeSettings)
  /** Makes these members a libp2p application: the module whose default export starts one. */
  readonly app?: URL | string
  /** Whether the runner dials an application's peers after a restart or a repair. Default: true. */
  readonly redial?: boolean
  /**
   * On `sim`, whether an application's nodes have one copy of its installed packages between them.
   * That saves time and memory, but what a package keeps in a module is then common to all, and
   * survives a crash. Each life still has its own copy of the packages in `except`. Default: false.
   */
  readonly sharePackages?: boolean | { readonly except: readonly string[] }
  /**
   * On `sim`, whether an application leaves out its encrypter towards peers that do so too. Each
   * end is told the other's true peer id. Default: false.
   */
  readonly skipEncryption?: boolean
  /** Makes these members a binary or an image, each on a network address of its own. */
  readonly program?: Program
  /** Makes these members a program that speaks Turncoat's wire protocol and its JSON lines. */
  readonly external?: ExternalCommand
}

/** An attacker that is a program of its own, and reaches the corrupt nodes over gRPC. */
export interface OutsideAttacker extends ExternalCommand {
  /** Its name among a result's `faults`. Default: `attacker`. */
  readonly name?: string
}

/** What a scenario runs, and how the run is judged. */
export interface ScenarioSetup<M extends Message = Message> {
  /** What the engines run, from `defineProtocol`. A scenario with no engines leaves it out. */
  readonly protocol: Protocol<M>
  /** The members, in groups by name: `{ replica: { count: 4, corrupt: [0] } }`. */
  readonly nodes: Readonly<Record<string, NodeGroup>>
  /** The network's id, whether its gossip is signed, and settings for all its nodes. */
  readonly network?: Partial<Omit<NetworkIdentity, 'test'>> & NodeSettings
  /** What controls the corrupt members. Default: none, and they behave. */
  readonly attacker?: Attacker<Given<M>> | OutsideAttacker
  /** How the frames of an application's stream protocols are cut and decoded, by protocol id. */
  readonly streams?: StreamProtocols
  /** Rules that lose, delay, cut or crash. Each must fire, unless it is `optional()`. */
  readonly faults?: readonly Rule<Given<M>['type']>[]
  /** Sources of requests, which reach each engine's `propose`. */
  readonly clients?: readonly Client[]
  /** Drives the network once the engines have started. The run lasts at least until it returns. */
  readonly script?: (network: NetworkControl) => Promise<void>
  /** When the run ends. Default: when the clients are drained, and the script has returned. */
  readonly until?: Condition | Duration
  /** When the run is given up, from the engines' start. Default: 2m, or that long after `until`. */
  readonly deadline?: Duration
  /** What the run is judged by. */
  readonly checks?: readonly Check[]
  /** What adds figures to the result's `metrics`. */
  readonly measures?: readonly Measure[]
  /** Ends the run as soon as any check breaks. Default: false. */
  readonly stopWhenBroken?: boolean
  /** A node whose event loop stalls for longer than this makes the run overloaded. Default: 3s. */
  readonly maxLag?: Duration
  /** Doubts about the setup. They are shown before the run, and kept in its result. */
  readonly warnings?: readonly string[]
}

/** A scenario's parameters, each a schema with a default: `{ blocks: z.number().default(3) }`. */
export type ParamSchemas = Readonly<Record<string, z.ZodType>>

/** What is known of a scenario before its parameters are. */
export interface ScenarioHead<P extends ParamSchemas = ParamSchemas> {
  /** Its name in results and traces. */
  readonly name: string
  /** One line, for `turncoat list`. */
  readonly description?: string
  /** Where it runs unless told otherwise. Default: process. */
  readonly runtime?: RuntimeName
  /** What `--set` and the option `params` can fill in. Default: nothing. */
  readonly params?: P
}

/** A test that runs on every runtime. Make one with `defineScenario`. */
export interface Scenario extends ScenarioHead {
  /** Must give the same setup for the same arguments, as every process of a run calls it. */
  readonly build: (
    params: Readonly<Record<string, unknown>>,
    seed: number,
  ) => ScenarioSetup | Promise<ScenarioSetup>
  /** @internal The file that defined it. */
  readonly file?: string
}

export type ParamValues<P extends ParamSchemas> = { readonly [K in keyof P]: z.output<P[K]> }

/** What a group must say of its role. `Named` is `unknown` if it has no `role`. */
type RoleOf<Group, Named, Role extends string> = [Named] extends [string]
  ? { readonly role?: Known<Named, Role> }
  : string extends Group | Role
    ? unknown
    : Group extends Role
      ? unknown
      : | { readonly role: Role }
        | Pick<Required<NodeGroup>, 'app'>
        | Pick<Required<NodeGroup>, 'program'>
        | Pick<Required<NodeGroup>, 'external'>

/** Groups, of which none names a role that the protocol lacks. `Roles` is inferred from them. */
type Groups<Roles, Role extends string> = {
  readonly [G in keyof Roles]: NodeGroup & { readonly role?: Roles[G] }
} & NoInfer<{ readonly [G in keyof Roles]: RoleOf<G, Roles[G], Role> }>

type Built<M extends Message, Role extends string, Roles> = Omit<
  ScenarioSetup<M>,
  'protocol' | 'nodes'
> & {
  readonly protocol?: Protocol<M, string, Role>
  readonly nodes: Groups<Roles, Role>
}

/**
 * Makes a scenario. Export it from a module of its own, so that other processes can load it.
 *
 * @example
 * ```ts
 * import { agreement, clients, defineScenario } from 'turncoat'
 * import { pbft } from 'turncoat/protocols'
 *
 * export default defineScenario({
 *   name: 'twinned-primary',
 *   protocol: pbft,
 *   nodes: { replica: { count: 4, twins: [0] } },
 *   clients: clients(1, { total: 5 }),
 *   checks: [agreement('commit')],
 * })
 * ```
 */
export function defineScenario<
  M extends Message,
  Role extends string = string,
  const Roles = Record<string, string>,
>(scenario: Omit<ScenarioHead, 'params'> & Built<M, Role, Roles>): Scenario
/**
 * Makes a scenario that is a function of its parameters and seed. Give the protocol in the head,
 * where it types the attacker, unless it depends on a parameter.
 */
export function defineScenario<
  P extends ParamSchemas,
  M extends Message,
  Role extends string = string,
  const Roles = Record<string, string>,
>(
  head: ScenarioHead<P> & { readonly protocol?: Protocol<M, string, Role> },
  build: (
    params: ParamValues<P>,
    seed: number,
  ) => Built<M, Role, Roles> | Promise<Built<M, Role, Roles>>,
): Scenario
export function defineScenario(
  head: ScenarioHead,
  build?: (params: never, seed: number) => unknown,
): Scenario {
  checkHead(head, build !== undefined)
  const { name, description, runtime, params, ...given } = head
  const file = callerFile(defineScenario)
  const scenario: Scenario = {
    name,
    description,
    runtime,
    params,
    build: async (values, seed) =>
      locateApps(
        Object.assign(
          { protocol: NO_PROTOCOL },
          given,
          await build?.(values as never, seed),
        ) as ScenarioSetup,
        file,
      ),
  }
  // Not enumerable, so that an altered copy is not taken for the scenario that the file exports.
  return Object.defineProperty(scenario, 'file', { value: file })
}

/** The path of an `app` starts at the scenario's file, as that of an import does. */
function locateApps(setup: ScenarioSetup, file = '.'): ScenarioSetup {
  const groups = Object.entries(Object(setup.nodes) as Record<string, NodeGroup | undefined>)
  const located = groups.flatMap(([name, group]): [string, NodeGroup][] =>
    typeof group?.app === 'string' && !group.app.startsWith('file:')
      ? [[name, { ...group, app: resolve(dirname(file), group.app) }]]
      : [],
  )
  if (located.length === 0) return setup
  return { ...setup, nodes: { ...setup.nodes, ...Object.fromEntries(located) } }
}

export function isScenario(value: unknown): value is Scenario {
  const { name, build } = (value ?? {}) as Partial<Scenario>
  return typeof name === 'string' && typeof build === 'function'
}
