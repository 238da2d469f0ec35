import { bytes, defineMessages, signed, z } from 'turncoat'
import { describe, expect, it } from 'vitest'
import { encodeValue } from '../../../src/codec/cbor.js'
import { createRandom } from '../../../src/engine/random.js'
import {
  mutate,
  mutationsOf,
  SMALL_CHANGES as CHANGES,
} from '../../../src/explore/messages/mutations.js'
import { openSearch } from '../../../src/explore/search.js'
import { Partitions } from '../../../src/explore/strategies/partitions.js'
import { findScenario } from '../../../src/scenario/load/load.js'

describe('partitions', () => {
  it.each([
    [5, 2, 15],
    [5, 3, 25],
    [6, 3, 90],
    [9, 2, 255],
  ])('of %i items into %i groups number %i, and are all different', (size, groups, count) => {
    const items = [...Array(size).keys()]
    const partitions = new Partitions(items)
    const all = Array.from({ length: count }, (_, rank) => partitions.at(groups, BigInt(rank)))
    expect(partitions.count(groups)).toBe(BigInt(count))
    expect(new Set(all.map((split) => split.toSorted().join('|'))).size).toBe(count)
    for (const split of all) {
      expect(split.filter((group) => group.length > 0)).toHaveLength(groups)
      expect(split.flat().sort()).toEqual(items)
    }
  })

  it('are drawn evenly from all that have two groups or more', () => {
    const partitions = new Partitions([0, 1, 2, 3])
    const random = createRandom(1)
    const counts = new Map()
    for (let draw = 0; draw < 2800; draw++) {
      const key = partitions.draw(random).join('|')
      counts.set(key, (counts.get(key) ?? 0) + 1)
    }
    expect(counts.size).toBe(14)
    expect(Math.min(...counts.values())).toBeGreaterThan(150)
    expect(Math.max(...counts.values())).toBeLessThan(250)
  })
})

describe('Twins schedules', () => {
  const open = async (options, params = {}) =>
    openSearch(
      { ...(await findScenario('hotstuff')), params, runtime: 'sim' },
      { strategy: 'twins', runs: 2 ** 50, ...options },
    )

  it.each([
    [4, { rounds: 4 }, 50_625],
    [4, { rounds: 7 }, 170_859_375],
    [4, { rounds: 7, groups: 3 }, 6_103_515_625],
    [7, { twins: 2, static: true }, 510],
    [7, { twins: 2, groups: 3, static: true }, 6050],
  ])("for %i nodes and %j are as many as in the paper's table", async (nodes, options, size) => {
    expect((await open(options, { nodes })).size).toBe(size)
  })

  it('are each met once when they are enumerated, and led only by twins', async () => {
    const search = await open({ rounds: 2 })
    const plans = await Promise.all(
      [...Array(search.size).keys()].map((run) => search.strategy.planAt(run, 1)),
    )
    expect(new Set(plans.map(({ faults }) => JSON.stringify(faults))).size).toBe(225)
    expect(new Set(plans.flatMap(({ schedule }) => schedule.leaders))).toEqual(
      new Set(['replica-0']),
    )
  })

  it("are read from a file of the authors' simulator", async () => {
    const search = await open({ schedules: 'test/samples/twins-schedules.json' })
    const [r0, r1, r2, r3, twin] = ['0', '1', '2', '3', '0-twin'].map((end) => `replica-${end}`)
    expect(await search.strategy.planAt(1, 1)).toMatchObject({
      schedule: { twins: [r0], leaders: [r1, r2, r2] },
      faults: [
        { kind: 'block', round: 1, from: r1, to: [r3, twin] },
        { kind: 'split', rounds: [2], groups: [[r0, r1, r2], [r2, r3], [twin]] },
        { kind: 'split', rounds: [3], groups: [[r0, r1, r2, r3], [twin]] },
      ],
    })
  })
})

describe('mutations', () => {
  const codec = defineMessages({
    order: {
      code: 1,
      schema: signed({
        count: z.int().min(0),
        side: z.enum(['buy', 'sell']),
        urgent: z.boolean().optional(),
        items: z.array(z.object({ id: bytes(2) })),
        price: z.union([z.null(), z.bigint()]),
      }),
    },
  })
  const message = {
    type: 'order',
    count: 0,
    side: 'buy',
    urgent: true,
    price: 5n,
    items: [{ id: Uint8Array.of(1, 2) }],
    signer: 'a',
    signature: Uint8Array.of(9),
  }

  it('follow from the schema, keep within it, and leave the signature alone', () => {
    const mutations = mutationsOf(codec, message, CHANGES, [])
    expect(mutations.map(({ path, change }) => `${path.join('.')} ${change}`)).toEqual([
      'count +1',
      'side next',
      'urgent flip',
      'urgent remove',
      'items shorten',
      'items.0.id flip',
      'price +1',
      'price -1',
    ])
    const original = codec.encode(message)
    for (const mutation of mutations) {
      expect(codec.encode(mutate(codec, message, mutation, []))).not.toEqual(original)
    }
    expect(codec.encode(message)).toEqual(original)
  })

  it('reuse the latest earlier value that differs', () => {
    const history = [3, 4, 0].map((count) => ({ ...message, count }))
    const earlier = { path: ['count'], change: 'earlier' }
    expect(mutate(codec, message, earlier, history)).toEqual({ ...message, count: 4 })
    expect(mutate(codec, message, earlier, [message])).toBeUndefined()
  })
})

describe('a change inside an opaque field', () => {
  const codec = defineMessages({
    wrap: { code: 1, schema: z.object({ body: z.union([z.string(), bytes()]) }) },
  })
  const text = (value) => JSON.stringify({ log: [{ term: value }] })
  // Field 1 is a varint, field 2 a message that holds one, and field 3 has a fixed width.
  const protobuf = (value) => Uint8Array.of(8, 1, 18, 2, 8, value, 29, 1, 2, 3, 4)

  it.each([
    ['JSON text', text, ['log', 0, 'term']],
    ['JSON bytes', (value) => new TextEncoder().encode(text(value)), ['log', 0, 'term']],
    ['CBOR', (value) => encodeValue({ a: 1, term: value }), ['term']],
    ['protobuf', protobuf, ['2', '1']],
  ])('leaves the rest of the %s as it was', (_, encode, path) => {
    const mutation = { path: ['body', ...path], change: '+1' }
    const { body } = mutate(codec, { type: 'wrap', body: encode(4) }, mutation, [])
    expect(Buffer.from(body)).toEqual(Buffer.from(encode(5)))
  })
})
