import { z } from 'zod'
import { ConfigError } from '../../base/errors.js'
import { describeProblem, parseData, type Problem } from '../../base/problem.js'
import { MUXER_NAMES, ROUTER_NAMES } from '../../p2p/options.js'
import { readJson } from '../../scenario/load/json.js'
import type { Plan } from '../../scenario/plan.js'
import type { ExternalCommand } from '../../scenario/scenario.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { ScenarioAddress } from '../../trace/types.js'
import { controlToken, type PrivateKeys, type Roster, type Secrets } from './roster.js'

const VERSION = 1
/** Roomy, as a scenario's parameters may hold a whole experiment. */
export const CONFIG_BYTES_MAX = 16 * 1024 * 1024

/** Where a node listens, and where others are told to find it. */
export interface Endpoint {
  readonly listen?: string
  /** Default: `listen`, with the port that it got. */
  readonly advertise?: string
}

/** What a node needs to run, as JSON. It holds no other node's private key. */
export interface NodeConfig extends Endpoint {
  readonly version: typeof VERSION
  readonly name: string
  readonly scenario: ScenarioAddress
  readonly keys: PrivateKeys
  readonly roster: Roster
  /** The folder for its storage. */
  readonly dataDir: string
  /** A corrupt node's attacker port, as `host:port`. */
  readonly attacker?: Endpoint & { readonly token?: string }
  /** Absent for a node that runs on its own. */
  readonly runner?: { readonly address: string; readonly token: string }
  /** Where it serves Prometheus metrics, in place of what the scenario sets. */
  readonly metrics?: { readonly host: string; readonly port: number }
  /** The program that an external member runs instead of a Turncoat node. */
  readonly external?: Pick<ExternalCommand, 'command' | 'env'>
  /** Set in the containers of a testnet with programs, where the runner says what to start. */
  readonly amongPrograms?: boolean
}

/** Where one node of a run is put. `listen` and `advertise` are multiaddrs. */
export interface Placement extends Endpoint {
  readonly dataDir: string
  /** Used only for a corrupt node. */
  readonly attacker?: Endpoint
  /** `host:port`. */
  readonly runnerAddress?: string
}

export function nodeConfig(
  plan: Plan,
  secrets: Secrets,
  { name, corrupt, external }: Instance,
  { attacker, runnerAddress: address, ...place }: Placement,
): NodeConfig {
  return {
    version: VERSION,
    name,
    scenario: plan.address as ScenarioAddress,
    ...place,
    ...(corrupt && { attacker: { ...attacker, token: secrets.attackerToken } }),
    ...(address && { runner: { address, token: controlToken(secrets.linkSecret, name) } }),
    ...(external && { external: { command: external.command, env: external.env } }),
    keys: secrets.keys.get(name) as PrivateKeys,
    roster: secrets.roster,
  }
}

function configSchema(): z.ZodType<NodeConfig> {
  const key = z.string().regex(/^[\da-f]{64}$/i, 'expected 64 hex digits')
  const text = z.string().min(1)
  const multiaddr = z.string().regex(/^\/\w+\/[^/]+\/tcp\/\d+/, 'expected /ip4/HOST/tcp/PORT')
  return z.strictObject({
    version: z.literal(VERSION),
    name: text,
    scenario: z.strictObject({
      module: text,
      export: text,
      params: z.record(z.string(), z.unknown()).default({}),
      seed: z.int().default(1),
      router: z.enum(ROUTER_NAMES).optional(),
      muxer: z.enum(MUXER_NAMES).optional(),
    }),
    listen: multiaddr.optional(),
    advertise: multiaddr.optional(),
    dataDir: text,
    attacker: z.strictObject({ listen: text, advertise: text, token: text }).partial().optional(),
    runner: z.strictObject({ address: text, token: z.string().regex(/^[!-~]+$/) }).optional(),
    metrics: z.strictObject({ host: text, port: z.int().min(0).max(65_535) }).optional(),
    external: z
      .strictObject({
        command: z.array(z.string()).min(1),
        env: z.record(z.string(), z.string()).optional(),
      })
      .optional(),
    amongPrograms: z.boolean().optional(),
    keys: z.strictObject({ signing: key, network: key }),
    roster: z.array(
      z.strictObject({
        name: text,
        signingKey: key,
        networkKey: key,
        address: multiaddr.optional(),
      }),
    ),
  })
}

/** `source` names the file or variable that the text came from. */
export function parseNodeConfig(json: string, source: string): NodeConfig {
  const refuse = (problem: Problem): never => {
    throw new ConfigError(`${source} is not a node's configuration: ${describeProblem(problem)}`)
  }
  const { value } = readJson(json, refuse)
  const { version } = Object(value) as { version?: unknown }
  if (typeof version === 'number' && version !== VERSION) {
    refuse({ path: [], message: `it has version ${version}, and this release reads ${VERSION}` })
  }
  return parseData(configSchema(), value, refuse, { secret: true })
}
