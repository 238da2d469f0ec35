import { z } from 'zod'
import type { Duration } from '../../base/duration.js'
import { scoreSchemas } from '../../p2p/scoring/score-schema.js'
import { NODES_MAX } from '../../scenario/schema/instances.js'
import { PRESET_NAMES } from '../presets/index.js'
import { durationField, namedField, namesField, quantityField, switchField } from './fields.js'
import { LONG_NAME, wordField } from './fields.js'

export const EXPERIMENT_VERSION = 1
/** The largest message that Ethereum's gossip carries. */
const MESSAGE_BYTES_MAX = 10 * 1024 * 1024
const ROUTERS = ['chainsafe', 'libp2p'] as const
const INHERITED = "Default: the experiment's."

export const parameters = scoreSchemas({
  time: durationField,
  duration: durationField,
  flag: switchField(),
  limit: (schema) => schema,
})

const bound = z
  .union([z.int().min(0), z.literal('auto')], 'it must be a whole number, or auto')
  .optional()
  .describe('With auto, it keeps its proportion to D.')
const overlay = parameters.overlay.extend({ Dlo: bound, Dhi: bound })

const bandwidth = {
  bandwidthBytesPerSecond: quantityField('rate', 1)
    .optional()
    .describe('How fast a node can send, such as 50Mbps. Default: no limit.'),
  downlinkBytesPerSecond: quantityField('rate', 1)
    .optional()
    .describe('How fast a node can receive. Default: no limit.'),
}

const region = z.strictObject({
  share: z
    .number()
    .min(0)
    .default(1)
    .describe("Its part of the nodes, against the others' shares."),
  latency: namedField(durationField(), 64)
    .default({})
    .describe('The one-way latency to each region. One entry serves both directions.'),
  ...bandwidth,
})

const churn = z.strictObject({
  every: durationField(1).describe('How often one of its nodes, drawn at random, goes down.'),
  downtime: durationField(1).describe('How long until that node restarts.'),
})

const group = z.strictObject({
  count: z
    .int()
    .min(0)
    .max(NODES_MAX)
    .describe('Its nodes are named <group>-0, <group>-1 and so on.'),
  corrupt: switchField().default(false).describe('Whether the attacker controls it.'),
  connections: z
    .int()
    .min(0)
    .max(1000)
    .optional()
    .describe('How many others each node dials, in a random topology. Default: 10.'),
  connectTo: namesField()
    .optional()
    .describe('The groups or nodes that it dials. Default: the honest groups.'),
  dialled: switchField()
    .default(false)
    .describe(
      'Whether the nodes that it connects to do the dialling, as when it has poisoned their discovery.',
    ),
  joinAt: durationField().default('0s').describe('Until then its nodes have no connections.'),
  leaveAt: durationField().optional().describe('When its nodes go down for good.'),
  churn: churn.optional(),
  topics: namesField().optional().describe('What it subscribes to. Default: every topic.'),
  region: namesField().optional().describe('Where its nodes are. Default: in all regions.'),
  latency: durationField().optional().describe("Default: its region's, or the experiment's."),
  jitter: durationField().optional().describe(INHERITED),
  ...bandwidth,
  validationDelay: durationField().optional().describe("On every topic. Default: the topic's."),
  ips: z
    .int()
    .min(1)
    .max(NODES_MAX)
    .optional()
    .describe('How many IP addresses its nodes share. Default: one for each node.'),
  scoring: switchField()
    .optional()
    .describe('Whether it scores its peers. Default: on, unless it is corrupt.'),
  applicationScore: z.number().optional().describe('The P5 that others give its nodes.'),
  router: wordField(ROUTERS).optional().describe(INHERITED),
  idontwant: switchField().optional().describe(INHERITED),
  preset: wordField(PRESET_NAMES).optional().describe(INHERITED),
  score: parameters.params.optional().describe("Replaces fields of the experiment's score."),
  thresholds: parameters.thresholds.optional().describe("Replaces the experiment's thresholds."),
  overlay: overlay.optional().describe("Replaces fields of the experiment's overlay."),
})

const topic = z.strictObject({
  like: z
    .string()
    .optional()
    .describe(
      "The preset's topic whose parameters it takes. Default: the one that its name means.",
    ),
  scoring: switchField().default(true).describe('Whether it counts towards scores.'),
  score: parameters.topic.default({}).describe("Replaces fields of the preset's topic."),
  validationDelay: durationField().optional().describe(INHERITED),
})

const flow = z.strictObject({
  topic: z.string().optional().describe("Default: the flow's own name."),
  from: namesField()
    .optional()
    .describe('The groups or nodes that take turns to publish. Default: the honest subscribers.'),
  perSecond: z
    .number()
    .min(0)
    .max(10_000)
    .optional()
    .describe('Turns a second, of all its publishers together.'),
  every: durationField(1).optional().describe('The time between turns, in place of perSecond.'),
  burst: z.int().min(1).max(1000).default(1).describe('How many messages go out in each turn.'),
  count: z.int().min(1).optional().describe('After how many turns it stops.'),
  sizeBytes: quantityField('size', 0, MESSAGE_BYTES_MAX)
    .default(256)
    .describe("Of each message's body, such as 128KB or 1MiB."),
  invalidPercent: z
    .number()
    .min(0)
    .max(100)
    .default(0)
    .describe('The percentage that fails validation.'),
  start: durationField()
    .optional()
    .describe(
      "From the beginning of the warm-up. Default: 0s, or with a count, the warm-up's end.",
    ),
  stop: durationField().optional().describe('Default: the end of the run.'),
})

const condition = z.strictObject({
  min: z.number().optional().describe('The lowest value that is in bounds.'),
  max: z.number().optional().describe('The highest value that is in bounds.'),
  expect: wordField(['hold', 'break'])
    .default('hold')
    .describe('With "break", the run passes only if the metric is out of bounds.'),
})

const defences = z.strictObject({
  enabled: switchField()
    .default(false)
    .describe('Whether nodes also inspect frames and ban members, which feeds P5.'),
  banPenalty: z.number().max(0).default(-100).describe('The P5 of a banned member.'),
  inspectionPenalty: z
    .number()
    .max(0)
    .default(-10)
    .describe('The P5 of each frame that fails inspection.'),
})

/** Which attack runs and when, with that attack's own options beside them. */
export interface AttackChoice {
  readonly name: string
  readonly start?: Duration
  readonly [option: string]: unknown
}

/** The form of an experiment, but for its `attack`, whose options the attacks declare. */
export const experimentForm = z.strictObject({
  $schema: z.string().optional().describe('For editors.'),
  version: z
    .literal(EXPERIMENT_VERSION, `this Turncoat reads "version: ${EXPERIMENT_VERSION}"`)
    .describe('The version of this format.'),
  name: z
    .string()
    .min(1)
    .max(200)
    .refine((name) => !/\p{Cc}/u.test(name), 'write it on one line, with no control characters')
    .default('experiment')
    .describe('For the result and the report.'),
  description: z.string().max(2000).optional().describe('For readers of the file.'),

  router: wordField(ROUTERS).default('chainsafe').describe('Which gossipsub package nodes run.'),
  idontwant: switchField()
    .default(true)
    .describe('Whether nodes speak gossipsub 1.2, and so send and obey IDONTWANT.'),
  signing: switchField().default(true).describe('Whether gossip is signed.'),
  scoring: switchField().default(true).describe('Off turns scoring off at every node.'),
  preset: wordField(PRESET_NAMES)
    .default('default')
    .describe('Where score parameters, thresholds and the overlay come from.'),
  score: parameters.params.default({}).describe("Replaces the preset's parameters across topics."),
  thresholds: parameters.thresholds.default({}).describe("Replaces the preset's thresholds."),
  overlay: overlay.default({}).describe("Replaces fields of the preset's overlay."),
  durationUnit: wordField(['ns', 'ms', 's'])
    .optional()
    .describe('The unit of a duration that is a bare number, among score and overlay parameters.'),
  defences: defences.prefault({}),

  groups: namedField(group, 64).describe('Alike nodes, by the name of their group.'),
  topology: wordField(['random', 'full-mesh', 'ring', 'line'])
    .default('random')
    .describe('Who is connected to whom.'),
  regions: namedField(region, 64).default({}).describe('Where nodes are, by name.'),
  latency: durationField().default('25ms').describe('How long what a node sends is under way.'),
  jitter: durationField().default('2ms').describe('A random time below this is added to it.'),
  ...bandwidth,
  bandwidthSharing: wordField(['fifo', 'fair'])
    .default('fifo')
    .describe("Whether a node's frames leave in turn, or side by side as over TCP."),
  validationDelay: durationField()
    .optional()
    .describe('How long a node takes to validate a message, before it relays it. Default: 0.'),

  // In YAML, a name with nothing after its colon holds null.
  topics: namedField(
    z
      .preprocess((value: z.input<typeof topic> | null) => value ?? {}, topic)
      .meta({ orNull: true }),
    256,
    LONG_NAME,
  )
    .prefault({ blocks: {} })
    .describe('Topics, by name. Default: one, blocks.'),
  traffic: namedField(flow, 256, LONG_NAME).default({}).describe('Flows of messages, by name.'),
  attack: z.custom<AttackChoice>().optional(),

  warmup: durationField().default('5s').describe('Messages sent in it are not measured.'),
  duration: durationField(1).describe('Messages sent in it are measured.'),
  cooldown: durationField()
    .default('5s')
    .describe('Time for the last measured messages to arrive.'),
  sampleInterval: durationField(10)
    .default('1s')
    .describe('How often honest nodes record scores and meshes.'),
  countBytes: switchField()
    .optional()
    .describe(
      'Whether bytes are measured. Default: on in a file; in code, only if "pass" needs them.',
    ),
  observers: namesField()
    .optional()
    .describe(
      'The groups or nodes whose scores are split into P1 to P7. Default: the first node of each honest group.',
    ),
  pass: namedField(condition, 64, LONG_NAME)
    .default({})
    .describe('Bounds on metrics, by the name of the metric.'),
})

/** An experiment as it is written, with the keys of an experiment file. */
export type ExperimentInput = z.input<typeof experimentForm>

/** An experiment with its defaults filled in. It is valid input again. */
export type Experiment = z.output<typeof experimentForm>

export type Group = Experiment['groups'][string]
