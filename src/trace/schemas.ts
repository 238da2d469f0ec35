import { z } from 'zod'
import { MUXER_NAMES, ROUTER_NAMES } from '../p2p/options.js'
import type { RunResult } from './types.js'

const nodeSchema = z.object({ name: z.string(), role: z.string(), corrupt: z.boolean() })

export const headerSchema = z.object({
  scenario: z.string(),
  runtime: z.string(),
  seed: z.number(),
  address: z
    .object({
      module: z.string(),
      export: z.string(),
      params: z.record(z.string(), z.unknown()),
      seed: z.number(),
      router: z.enum(ROUTER_NAMES).optional(),
      muxer: z.enum(MUXER_NAMES).optional(),
    })
    .optional(),
  nodes: z.array(nodeSchema),
})

// JSON has written a figure that was not finite as null.
const figures = z.record(
  z.string(),
  z
    .number()
    .nullable()
    .transform((value) => value ?? NaN),
)

const resultSchema = z.looseObject({
  scenario: z.string(),
  runtime: z.string(),
  seed: z.number(),
  verdict: z.enum(['pass', 'fail', 'error', 'inconclusive']),
  reason: z.string(),
  end: z.enum(['finished', 'broken', 'deadline', 'stuck', 'engine-error', 'error']),
  trace: z.string().nullable(),
  traceDigest: z.string(),
  metrics: figures,
  checks: z.array(
    z.object({
      name: z.string(),
      held: z.boolean(),
      expected: z.boolean(),
      inconclusive: z.literal(true).optional(),
      detail: z.string().optional(),
      events: z.array(z.number()).optional(),
      brokenAt: z.number().optional(),
      reached: z.boolean().optional(),
    }),
  ),
  faults: z.array(z.object({ name: z.string(), hits: z.number() })),
  nodes: z.array(nodeSchema.extend({ pid: z.number().nullable() })),
  drops: figures,
  repeat: z.string().nullable(),
  diagnostics: z.array(z.string()),
  router: z.string().optional(),
  muxer: z.string().optional(),
})

export function parseResult(json: string): RunResult {
  const parsed = resultSchema.safeParse(JSON.parse(json))
  if (parsed.success) return parsed.data
  throw new RangeError(`its result has a bad "${parsed.error.issues[0]?.path.join('.') ?? ''}"`)
}
