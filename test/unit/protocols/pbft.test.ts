import { readFileSync } from 'node:fs'
import {
  assertScenario,
  clientRequest,
  clients,
  ConfigError,
  defineScenario,
  drained,
  messages,
  observed,
  runScenario,
  startTestnet,
  StorageError,
  when,
} from 'turncoat'
import type { Attack, EngineContext, Protocol, ScenarioSetup } from 'turncoat'
import { createPbft, pbft, pbftSafety, type PbftMessage } from 'turncoat/protocols'
import { describe, expect, it } from 'vitest'
import { openStorage } from '../../../src/engine/storage.js'
import { commitsNothingDuring, keepsWhatItSynced } from '../../../src/protocols/pbft/checks.js'
import { Group } from '../../../src/protocols/pbft/group.js'
import { Journal } from '../../../src/protocols/pbft/journal.js'
import { GENESIS } from '../../../src/protocols/pbft/proofs.js'
import { digestOf } from '../../../src/protocols/recorder/application-state.js'
import { traced } from '../../support/events.js'
import { testPbftScenarios } from '../../support/pbft-scenarios-suite.js'

type Setup = Partial<ScenarioSetup<PbftMessage>>

const scenarioOf = (setup: Setup) =>
  defineScenario({
    name: 'test',
    runtime: 'sim',
    protocol: pbft,
    nodes: { replica: { count: 4 } },
    clients: clients(2, { total: 5 }),
    checks: pbftSafety(),
    ...setup,
  })

async function observations(setup: Setup, label: string) {
  return (await traced(scenarioOf(setup), {}, assertScenario)).pick('observe', label)
}

describe('the scenarios on sim', () => testPbftScenarios('sim'))

describe('PBFT', () => {
  it('has quorums that share an honest replica, and that the honest ones can fill', () => {
    for (let count = 1; count <= 40; count++) {
      const { quorum, faulty } = new Group(Array.from({ length: count }, String))
      expect(2 * quorum - count).toBeGreaterThan(faulty)
      expect(quorum).toBeLessThanOrEqual(count - faulty)
    }
  })

  it('refuses options that make no sense', () => {
    expect(() => createPbft({ batchSize: 0 })).toThrow(ConfigError)
    expect(() => createPbft({ checkpointInterval: 1.5 })).toThrow(/checkpointInterval/)
  })

  it('fills batches up to their size', async () => {
    const setup = { protocol: createPbft({ batchSize: 4 }), nodes: { replica: { count: 1 } } }
    const commits = await observations(setup, 'commit')
    expect(commits.map(({ data }) => (data as { requests: [] }).requests.length)).toEqual([4, 4, 2])
  })

  it('keeps its primary however many clients wait their turn', async () => {
    const protocol = createPbft({ batchesInFlight: 2 })
    const setup = { protocol, clients: clients(20, { total: 5 }) }
    expect(await observations(setup, 'view')).toEqual([])
  })

  it('replaces a primary that serves one client and starves the other', async () => {
    const censoring: Setup = {
      nodes: { replica: { count: 4, corrupt: [0] } },
      clients: [
        { name: 'busy', total: 60, maxInFlight: 1 },
        { name: 'starved', total: 1, ignoreNodes: ['replica-0'] },
      ],
      attacker: (attack) => attack.onIngress('forward', () => undefined),
      until: observed('view'),
    }
    const commits = await observations(censoring, 'commit')
    // The view changed while the busy client was still being served.
    expect(commits.length).toBeGreaterThan(4 * 10)
    expect(commits.length).toBeLessThan(4 * 60)
  })

  it('passes over two dead primaries in a row', async () => {
    const faults = [when(messages().from('replica-0', 'replica-1')).drop()]
    const views = await observations({ nodes: { replica: { count: 7 } }, faults }, 'view')
    expect(views.at(-1)?.data).toEqual({ view: 2, primary: 'replica-2' })
  })

  it('catches up when its window is full, and the checkpoints to move it are gone', async () => {
    // It hears no checkpoint, so it stops at 4, while the others still hold the batches up to 8.
    const faults = [when(messages().ofType('checkpoint').to('replica-3')).drop()]
    const protocol = createPbft({ checkpointInterval: 1 })
    const setup = { protocol, faults, clients: clients(1, { total: 8 }) }
    const transfers = await observations(setup, 'state-transfer')
    expect(new Set(transfers.map(({ node }) => node))).toEqual(new Set(['replica-3']))
  })

  it('follows dictated leaders', async () => {
    const protocol = pbft.withLeaders?.(() => 'replica-2')
    const senders = new Set<string>()
    await assertScenario(scenarioOf({ protocol }), {
      onEvent: ({ kind, type, node }) =>
        kind === 'send' && type === 'pre-prepare' && senders.add(node),
    })
    expect([...senders]).toEqual(['replica-2'])
  })

  it('goes on after all replicas crash at once, with writes unsynced', async () => {
    const names = [0, 1, 2, 3].map((index) => `replica-${index}`)
    const checks = [...pbftSafety(), ...names.map((name) => ({ ...keepsWhatItSynced(name), name }))]
    const network = { storageLatency: 20 }
    const setup = { network, checks, clients: clients(2, { total: 20 }) }
    await using testnet = await startTestnet(scenarioOf(setup))
    await testnet.waitFor(observed('commit', { count: 25, atLeast: 1 }))
    for (const name of names) await testnet.kill(name)
    for (const name of names) await testnet.restart(name)
    await testnet.waitFor(observed('recovered'))
    await testnet.waitFor(drained())
    expect((await testnet.stop()).verdict).toBe('pass')
  })
})

describe('a lone liar', () => {
  const requests = [clientRequest('client-0', 0)]
  const digest = digestOf(requests)
  const from = 'replica-1'

  /** With no clients, whatever an honest replica observes is the liar's doing. */
  async function effectsOf(
    lie: (attack: Attack<PbftMessage>) => unknown,
    corrupt = [1],
    witness = 'replica-0',
  ) {
    const effects = new Set<string>()
    const scenario = scenarioOf({
      nodes: { replica: { count: 4, corrupt } },
      clients: [],
      checks: [],
      attacker: (attack) => attack.onStart(() => lie(attack)),
      until: '3s',
    })
    await assertScenario(scenario, {
      onEvent({ kind, node, label = '', type = '' }) {
        if (node !== witness) return
        if (kind === 'observe') effects.add(label)
        if (kind === 'send' && type !== 'status') effects.add(type)
      },
    })
    return [...effects]
  }

  const viewChange = { type: 'view-change', view: 1, checkpoint: GENESIS, prepared: [] } as const
  const lies: Record<string, (attack: Attack<PbftMessage>, by: string) => unknown> = {
    'report a decision': (attack, by) =>
      attack.send({ from: by, message: { type: 'decided', first: 1, batches: [requests] } }),
    'suspect the primary': (attack, by) =>
      attack.send({ from: by, message: { type: 'suspect', view: 0 } }),
    'leave the view': (attack, by) =>
      attack.send({ from: by, message: { ...viewChange, prepared: [] }, sign: true }),
  }

  it.each(Object.entries(lies))('cannot %s for others, as two could', async (_, lie) => {
    const fromAll = (attack: Attack<PbftMessage>) => attack.corrupt.map((by) => lie(attack, by))
    expect(await effectsOf(fromAll)).toEqual([])
    expect(await effectsOf(fromAll, [1, 2])).not.toEqual([])
  })

  it('cannot propose as a backup, as it could as the primary', async () => {
    const message = { type: 'pre-prepare', view: 0, sequence: 1, digest, requests } as const
    const propose = (attack: Attack<PbftMessage>) =>
      attack.send({ from: attack.corrupt[0], message })
    expect(await effectsOf(propose)).toEqual([])
    expect(await effectsOf(propose, [1], 'replica-3')).toEqual([])
    expect(await effectsOf(propose, [0], 'replica-3')).toContain('prepare')
  })

  it('cannot make a new view from its own signature, repeated or renamed', async () => {
    const newView = (signers: string[], signs: (name: string) => string) => {
      return async (attack: Attack<PbftMessage>) => {
        const viewChanges = []
        for (const signer of signers) {
          const { signature } = await attack.sign(signs(signer), { ...viewChange, prepared: [] })
          viewChanges.push({ view: 1, checkpoint: GENESIS, prepared: [], signer, signature })
        }
        attack.send({ from, message: { type: 'new-view', view: 1, viewChanges }, sign: true })
      }
    }
    const three = [from, 'replica-2', 'replica-3']
    expect(await effectsOf(newView([from, from, from], () => from))).toEqual([])
    expect(await effectsOf(newView(three, () => from))).toEqual([])
    expect(
      await effectsOf(
        newView(three, (name) => name),
        [1, 2, 3],
      ),
    ).toContain('view')
  })
})

describe('the checks of the fault scenarios', () => {
  it('durability breaks for a replica that sends before it has synced', async () => {
    const hasty = (context: EngineContext<PbftMessage>) => {
      const { log, store } = context.storage
      const sync = () => Promise.race([context.storage.sync(), Promise.resolve()])
      return pbft.roles.replica?.({ ...context, storage: { log, store, sync } })
    }
    const run = (protocol: Protocol<PbftMessage>) =>
      runScenario(
        scenarioOf({
          protocol,
          network: { storageLatency: 100 },
          clients: clients(1, { total: 30 }),
          faults: [
            when(
              messages().from('replica-1').to('replica-2').ofType('commit').withSequence(25),
            ).crashAndRestartAfter(10, 'replica-1'),
          ],
          until: observed('recovered', { by: 'replica-1' }),
          checks: [keepsWhatItSynced('replica-1')],
        }),
      )
    const broken = await run({ ...pbft, roles: { replica: hasty } } as Protocol<PbftMessage>)
    expect(broken.checks[0]).toMatchObject({
      held: false,
      detail: expect.stringContaining('but it had synced'),
    })
    expect((await run(pbft)).verdict).toBe('pass')
  })

  it('minority-waits breaks for a replica that was never cut off', async () => {
    const checks = [commitsNothingDuring('partition', 'replica-0')]
    expect((await runScenario(scenarioOf({ checks }))).verdict).toBe('fail')
  })
})

describe("PBFT's storage", () => {
  const open = (batches: Uint8Array[]) =>
    openStorage({ read: () => batches, append: async () => {}, replace: async () => {} })

  it('opens the sample of format 1', () => {
    const storage = open([
      readFileSync(new URL('../../samples/pbft-storage-1.cbor', import.meta.url)),
    ])
    const journal = new Journal(storage, 'replica-1')
    expect(journal.load('view')).toMatchObject({ view: 1, newView: { signer: 'replica-1' } })
    expect(journal.load('checkpoint')?.checkpoint.sequence).toBe(2)
    const entries = journal.replay(2)
    expect(entries.map(({ step, sequence }) => `${step} ${sequence}`)).toEqual([
      'accepted 3',
      'prepared 3',
      'decided 3',
    ])
    expect(entries[0]?.batch.requests).toEqual([clientRequest('client-0', 2)])
  })

  it('refuses a newer format', () => {
    const storage = open([])
    new Journal(storage, 'replica-1').save('format', 2)
    expect(() => new Journal(storage, 'replica-1')).toThrow(StorageError)
  })

  it('stays small, as checkpoints free the log and the requests', async () => {
    let storage: EngineContext<PbftMessage>['storage'] | undefined
    const replica = (context: EngineContext<PbftMessage>) => {
      storage = context.storage
      return pbft.roles.replica?.(context)
    }
    const protocol = { ...pbft, roles: { replica } } as Protocol<PbftMessage>
    const setup = { protocol, nodes: { replica: { count: 1 } }, until: '2s' as const }
    await assertScenario(scenarioOf({ ...setup, clients: clients(1, { total: 205 }) }))
    expect(storage?.store.keys('batch/')).toHaveLength(5)
    expect(storage?.log.entries()).toHaveLength(3 * 5)
  })
})
