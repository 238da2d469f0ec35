import { after, clients, defineScenario, messages, progress, runScenario, until } from 'turncoat'
import type { Attack, Random, Rule, ScenarioSetup } from 'turncoat'
import { createPbft, pbftSafety, type PbftMessage } from 'turncoat/protocols'
import { describe, expect, it } from 'vitest'
import { createRandom } from '../../../src/engine/random.js'

// For a longer sweep: PBFT_SEEDS=5000 npx vitest run pbft-sweep
const SEEDS = Number(process.env.PBFT_SEEDS ?? 12)
const FIRST_SEED = Number(process.env.PBFT_FIRST_SEED ?? 1)
const STORM_MS = 8000

/** Loss, jitter, partitions and crashes, of any number of nodes at once. All end with the storm. */
function storm(random: Random, names: string[]): Rule[] {
  const some = () => random.sample(names, 1 + random.int(names.length))
  const spell = () => {
    const startMs = random.int(random.pick([200, 2000, STORM_MS / 2]))
    return after(startMs).until(1 + random.int(random.pick([100, STORM_MS / 2])))
  }
  const kinds = [
    () =>
      spell()
        .when(messages().atPercent(random.pick([5, 30, 70])))
        .drop(),
    () =>
      spell()
        .when(
          messages()
            .ofType(random.pick(['prepare', 'commit', 'checkpoint', 'new-view']))
            .to(...some()),
        )
        .drop(),
    () => spell().jitter(random.pick([20, 300, 2000])),
    () => spell().duplicate(1500),
    () => spell().partition([some()], { oneWay: random.int(2) === 0 }),
    () => spell().hold([some()]),
    () => spell().crash(...some()),
    () => spell().crash(random.pick(names)),
  ]
  return Array.from({ length: 2 + random.int(7) }, () => random.pick(kinds)().optional())
}

function draw(random: Random, count: number): ScenarioSetup<PbftMessage> {
  const names = Array.from({ length: count }, (_, index) => `replica-${index}`)
  const all = clients(1 + random.int(3), { total: 8, maxInFlight: 1 + random.int(4) })
  return {
    protocol: createPbft({
      batchSize: random.pick([1, 1, 3]),
      batchesInFlight: random.pick([1, 2, 10]),
      checkpointInterval: random.pick([1, 2, 5, 20]),
      suspectTicks: random.pick([2, 8]),
    }),
    nodes: { replica: { count } },
    // A slow disk leaves much unsynced for a crash to lose.
    network: { storageLatency: random.pick([1, 30]), linkJitter: random.pick([2, 30]) },
    clients: all.map((client) => {
      const ignoreNodes = random.sample(names, random.pick([0, Math.max(0, count - 2)]))
      return { ...client, ignoreNodes, latency: random.pick([5, 200]) }
    }),
    faults: storm(random, names),
    deadline: '90s',
    checks: [...pbftSafety(), progress({ within: '30s' })],
  }
}

/** Changes one field anywhere in a message, to a near value, an extreme or one seen before. */
function mutate(
  value: unknown,
  key: string,
  random: Random,
  seen: Map<string, unknown[]>,
): unknown {
  const earlier = seen.get(key) ?? []
  seen.set(key, [...earlier.slice(-20), value])
  if (earlier.length > 0 && random.int(3) === 0) return random.pick(earlier)
  if (typeof value === 'number') {
    return random.pick([0, Math.max(0, value - 1), value + 1, value + 4, Number.MAX_SAFE_INTEGER])
  }
  if (typeof value === 'boolean') return !value
  if (typeof value === 'string') return random.pick(['', '__proto__', 'replica-1', 'replica-2'])
  if (value instanceof Uint8Array) return random.bytes(value.length)
  if (Array.isArray(value) && (value.length === 0 || random.int(2) === 0)) {
    return random.pick([[], value.slice(1), [...value, ...value]])
  }
  const copy = structuredClone(value) as Record<string, unknown>
  const field = random.pick(Object.keys(copy).filter((name) => name !== 'type'))
  copy[field] = mutate(copy[field], Array.isArray(value) ? `${key}[]` : field, random, seen)
  return copy
}

/** Tells each replica its own story, for the whole run, and signs whatever it makes up. */
function liar(attack: Attack<PbftMessage>): void {
  const { random } = attack
  const percent = random.pick([5, 30, 90])
  const seen = new Map<string, unknown[]>()
  const [from] = attack.corrupt
  attack.onStart(() => attack.send({ from, message: { type: 'suspect', view: 0 } }))
  attack.onEgress((event) => {
    for (const to of event.to.length > 0 ? event.to : attack.members.names()) {
      if (to === event.node) continue
      const lies = random.int(100) < percent
      if (!lies || random.int(4) === 0) event.send({ to })
      if (!lies || random.int(4) === 0) continue
      const message = mutate(event.message, `a ${event.message.type}`, random, seen) as PbftMessage
      event.send({ to, message, sign: 'signature' in message } as never)
    }
  })
}

async function sweep(make: (random: Random) => ScenarioSetup<PbftMessage>) {
  const seen = new Map<string, number>()
  const failures: string[] = []
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
    const scenario = defineScenario({ name: 'sweep' }, () => make(createRandom(seed)))
    const result = await runScenario(scenario, {
      runtime: 'sim',
      seed,
      onEvent({ kind, label = '', data }) {
        const what = kind === 'observe' ? label : kind === 'attack' ? String(data) : kind
        seen.set(what, (seen.get(what) ?? 0) + 1)
      },
    })
    if (result.verdict === 'pass') continue
    failures.push([`seed ${seed}: ${result.reason}`, ...result.diagnostics.slice(0, 7)].join('\n'))
  }
  expect(failures.slice(0, 5).join('\n\n'), `${failures.length} failures`).toBe('')
  return [...seen.keys()]
}

describe('PBFT stays safe and live', { timeout: SEEDS * 10_000 }, () => {
  const hardParts = ['view', 'state-transfer', 'recovered', 'checkpoint']

  it('through storms of benign faults', async () => {
    const seen = await sweep((random) => draw(random, random.pick([1, 2, 3, 4, 4, 4, 4, 5, 7])))
    expect(seen).toEqual(expect.arrayContaining(hardParts))
  })

  it('through storms, with a replica that mutates its messages', async () => {
    const seen = await sweep((random) => ({
      ...draw(random, 4),
      nodes: { replica: { count: 4, corrupt: [random.pick([0, 0, 1, 3])] } },
      attacker: liar,
    }))
    expect(seen).toEqual(expect.arrayContaining([...hardParts, 'forge']))
  })

  it('through storms, with a replica that runs as twins', async () => {
    const seen = await sweep((random) => {
      const setup = draw(random, 4)
      const position = random.pick([0, 0, 1])
      const twin = `replica-${position}`
      const side = [twin, ...random.sample(['replica-2', 'replica-3'], 1 + random.int(2))]
      const split = until(random.int(STORM_MS)).partition([side]).optional()
      return {
        ...setup,
        nodes: { replica: { count: 4, twins: [position] } },
        faults: [...(setup.faults ?? []), split],
      }
    })
    expect(seen).toEqual(expect.arrayContaining(hardParts))
  })
})
