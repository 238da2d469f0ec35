import { z } from 'zod'
import type { Duration } from '../base/duration.js'
import { NODES_MAX } from '../scenario/schema/instances.js'
import { attacks } from './attacks/index.js'
import { durationField, namedField, namesField, switchField, wordField } from './fields.js'
import { PRESET_NAMES } from './presets/index.js'
import { overlaySchema, scoreSchema, thresholdsSchema, topicScoreSchema } from './score-schema.js'

export const EXPERIMENT_VERSION = 1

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
  topics: namesField().optional().describe('What it subscribes to. Default: every topic.'),
  latency: durationField().optional().describe("Default: the experiment's."),
  jitter: durationField().optional().describe("Default: the experiment's."),
  bandwidthBytesPerSecond: z.number().min(1).optional().describe("Default: the experiment's."),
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
  overlay: overlaySchema.optional().describe("Replaces fields of the experiment's overlay."),
})

const topic = z.strictObject({
  like: z
    .string()
    .optional()
    .describe("The preset's topic whose parameters it takes. Default: the one of the same name."),
  scoring: switchField().default(true).describe('Whether it counts towards scores.'),
  score: topicScoreSchema.default({}).describe("Replaces fields of the preset's topic."),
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
    .describe('Messages a second, from all its publishers together.'),
  sizeBytes: z.int().min(0).max(1_000_000).default(256).describe("Of each message's body."),
  invalidPercent: z
    .number()
    .min(0)
    .max(100)
    .default(0)
    .describe('The percentage that fails validation.'),
  start: durationField().default('0s').describe('From the beginning of the warm-up.'),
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

function attackField(): z.ZodType<AttackChoice, AttackChoice> {
  const start = durationField().optional().describe('Default: the end of the warm-up.')
  const choices = attacks.map(({ name, description, options }) =>
    z.strictObject({ name: z.literal(name), start, ...options }).describe(description),
  )
  const lowerName = (value: unknown): unknown => {
    const { name } = Object(value) as { name?: unknown }
    return typeof name === 'string'
      ? { ...(value as object), name: name.trim().toLowerCase() }
      : value
  }
  const union = z.discriminatedUnion('name', choices as [(typeof choices)[number]])
  return z.preprocess(lowerName, union) as unknown as z.ZodType<AttackChoice, AttackChoice>
}

/** Times such as `joinAt` and `start` count from the beginning of the warm-up. */
export const experimentSchema = z.strictObject({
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

  router: wordField(['chainsafe', 'libp2p'])
    .default('chainsafe')
    .describe('Which gossipsub package nodes run.'),
  signing: switchField().default(true).describe('Whether gossip is signed.'),
  scoring: switchField().default(true).describe('Off turns scoring off at every node.'),
  preset: wordField(PRESET_NAMES)
    .default('default')
    .describe('Where score parameters, thresholds and the overlay come from.'),
  score: scoreSchema.default({}).describe("Replaces the preset's parameters across topics."),
  thresholds: thresholdsSchema.default({}).describe("Replaces the preset's thresholds."),
  overlay: overlaySchema.default({}).describe("Replaces fields of the preset's overlay."),
  defences: defences.prefault({}),

  groups: namedField(group, 64).describe('Alike nodes, by the name of their group.'),
  topology: wordField(['random', 'full-mesh', 'ring', 'line'])
    .default('random')
    .describe('Who is connected to whom.'),
  latency: durationField().default('25ms').describe('How long what a node sends is under way.'),
  jitter: durationField().default('2ms').describe('A random time below this is added to it.'),
  bandwidthBytesPerSecond: z
    .number()
    .min(1)
    .optional()
    .describe('How fast a node can send. Default: no limit.'),

  // In YAML, a name with nothing after its colon holds null.
  topics: namedField(
    z
      .preprocess((value: z.input<typeof topic> | null) => value ?? {}, topic)
      .meta({ orNull: true }),
    256,
  )
    .prefault({ blocks: {} })
    .describe('Topics, by name. Default: one, blocks.'),
  traffic: namedField(flow, 256).default({}).describe('Flows of messages, by name.'),
  attack: attackField().optional().describe('What the corrupt groups do.'),

  warmup: durationField().default('5s').describe('Messages sent in it are not measured.'),
  duration: durationField(1).describe('Messages sent in it are measured.'),
  cooldown: durationField()
    .default('5s')
    .describe('Time for the last measured messages to arrive.'),
  sampleInterval: durationField(10)
    .default('1s')
    .describe('How often honest nodes record scores and meshes.'),
  observers: namesField()
    .optional()
    .describe(
      'The groups or nodes whose scores are split into P1 to P7. Default: the first node of each honest group.',
    ),
  pass: namedField(condition, 64)
    .default({})
    .describe('Bounds on metrics, by the name of the metric.'),
})

/** An experiment as it is written, with the keys of an experiment file. */
export type ExperimentInput = z.input<typeof experimentSchema>

/** An experiment with its defaults filled in. It is valid input again. */
export type Experiment = z.output<typeof experimentSchema>
