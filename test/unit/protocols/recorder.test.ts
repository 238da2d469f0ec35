import { clientRequest, ConfigError, defineMessages, defineProtocol, messages } from 'turncoat'
import { when, z } from 'turncoat'
import { ApplicationState, createPbft, pbft, pbftSafety, Recorder } from 'turncoat/protocols'
import { StepLimitError, type ReconfigPoint, type Recording, type Spec } from 'turncoat/protocols'
import { describe, expect, it } from 'vitest'

const recorderOf = (spec: Partial<Spec> = {}) =>
  new Recorder({
    protocol: createPbft,
    nodeCount: 4,
    clientCount: 2,
    requestsPerClient: 5,
    ...spec,
  })

const countsOf = (recording: Recording, client: string) =>
  [...recording.nodes.values()].map(({ acknowledged }) => acknowledged.get(client) ?? 0)

describe('a recording', () => {
  it('moves only when stepped, and tells its status', async () => {
    await using recording = await recorderOf().recording()
    expect(countsOf(recording, 'client-0')).toEqual([0, 0, 0, 0])
    expect(await recording.step()).toBe(1)
    expect(await recording.step(7)).toBe(7)
    expect((await recording.status())[0]).toMatch(/^replica-0: running .*executed: 0.*pending: 10/)
    expect(await recording.drainClients(1000)).toBeGreaterThan(0)
    expect(countsOf(recording, 'client-0')).toEqual([5, 5, 5, 5])
    expect(await recording.drainClients(0)).toBe(0)
  })

  it('names who lags at the step limit, and can go on afterwards', async () => {
    await using recording = await recorderOf({ clientCount: 1 }).recording()
    await recording.testnet.kill('replica-2')
    const draining = recording.drainClients(400)
    await expect(draining).rejects.toThrow(StepLimitError)
    await expect(draining).rejects.toThrow(/within 400 steps: replica-2 has 0 of 5 from client-0$/)
    await recording.testnet.restart('replica-2')
    await recording.drainClients(1000)
    expect(countsOf(recording, 'client-0')).toEqual([5, 5, 5, 5])
  })

  it('repeats for one seed, and differs for another', async () => {
    const recorder = recorderOf()
    recorder.faults.push(when(messages()).jitter(50))
    const digestFor = async (seed: number) => {
      recorder.seed = seed
      const recording = await recorder.recording()
      await recording.drainClients(5000)
      return (await recording.stop()).traceDigest
    }
    expect(await digestFor(1)).toBe(await digestFor(1))
    expect(await digestFor(2)).not.toBe(await digestFor(1))
  })

  it('gives each node its own settings', async () => {
    const tweak = (recorder: Recorder) => {
      recorder.nodes[0] = { ...recorder.nodes[0], linkLatency: 250 }
    }
    const firstFrom = async (spec: Partial<Spec>) => {
      let timeMs = Infinity
      await using recording = await recorderOf(spec).recording({
        onEvent: (event) => event.kind === 'deliver' && (timeMs = Math.min(timeMs, event.timeMs)),
      })
      await recording.drainClients(2000)
      return timeMs
    }
    expect((await firstFrom({ tweak })) - (await firstFrom({}))).toBe(150)
  })

  it('runs any protocol that acknowledges, and passes on what its engine throws', async () => {
    const echo = (failAt: number) =>
      defineProtocol({
        name: 'echo',
        messages: defineMessages({ unused: { code: 1, schema: z.object({}) } }),
        channels: {},
        roles: {
          server: ({ acknowledge }) => ({
            propose({ client, number }) {
              if (number === failAt) throw new Error('out of ink')
              acknowledge(client, number + 1)
            },
          }),
        },
      })
    await using good = await recorderOf({ protocol: echo(-1), nodeCount: 2 }).recording()
    expect(await good.drainClients(10)).toBe(4)
    expect([...good.nodes.keys()]).toEqual(['server-0', 'server-1'])
    await using bad = await recorderOf({ protocol: echo(3) }).recording()
    await expect(bad.drainClients(10)).rejects.toThrow(/server-0 threw.*out of ink/)
  })

  it('refuses what it cannot honour', async () => {
    expect(() => recorderOf({ nodeCount: 0 })).toThrow(ConfigError)
    await expect(recorderOf({ protocol: pbft, batchSize: 5 }).recording()).rejects.toThrow(
      /function/,
    )
    const recorder = recorderOf()
    recorder.reconfigPoints.push({ client: 'client-0', number: 1, change: { addClient: 'ghost' } })
    await expect(recorder.recording()).rejects.toThrow(/"ghost", which is no client/)
  })
})

describe('reconfiguration', () => {
  const at = (number: number, change: ReconfigPoint['change']) => {
    return { client: 'client-0', number, change }
  }

  /** Drains 30 requests from each of two clients, and gives the order in which they ran. */
  async function run(points: ReconfigPoint[], meddle?: (recording: Recording) => Promise<void>) {
    const recorder = recorderOf({ requestsPerClient: 30 })
    recorder.reconfigPoints = points
    recorder.checks = pbftSafety()
    const order: string[] = []
    const recording = await recorder.recording({
      onEvent({ node, label, data }) {
        if (node !== 'replica-1' || label !== 'commit') return
        const { requests } = data as { requests: { client: string; number: number }[] }
        order.push(...requests.map(({ client, number }) => `${client}/${number}`))
      },
    })
    await meddle?.(recording)
    await recording.drainClients(10_000)
    const result = await recording.stop()
    expect(result.verdict, result.reason).toBe('pass')
    const others = (from: string, to?: string) =>
      order
        .slice(order.indexOf(from), to === undefined ? undefined : order.indexOf(to))
        .filter((id) => id.startsWith('client-1'))
    return { recording, order, others }
  }

  it('serves an added client only from its point on', async () => {
    const { recording, others } = await run([at(12, { addClient: 'client-1' })])
    expect(others('client-0/12')).toHaveLength(30)
    expect(countsOf(recording, 'client-1')).toEqual([30, 30, 30, 30])
    expect(recording.nodes.get('replica-1')?.observed.has('view')).toBe(false)
  })

  it('serves a removed client no more, and does not blame the primary for that', async () => {
    const { recording, others } = await run([at(5, { removeClient: 'client-1' })], (recording) =>
      recording.testnet.runFor('20s'),
    )
    const served = others('client-0/0', 'client-0/5').length
    expect(served).toBeGreaterThan(0)
    expect(others('client-0/5')).toEqual([])
    expect(new Set(countsOf(recording, 'client-1')).size).toBe(1)
    expect(recording.nodes.get('replica-1')?.observed.has('view')).toBe(false)
  })

  it('takes a client back where it had stopped', async () => {
    const points = [at(5, { removeClient: 'client-1' }), at(7, { addClient: 'client-1' })]
    const { recording, others } = await run(points)
    expect(others('client-0/5', 'client-0/7')).toEqual([])
    expect(countsOf(recording, 'client-1')).toEqual([30, 30, 30, 30])
  })

  it('reaches a replica through state transfer', async () => {
    const { recording } = await run([at(2, { addClient: 'client-1' })], async ({ testnet }) => {
      await testnet.kill('replica-3')
      await testnet.runFor('3s')
      await testnet.restart('replica-3')
    })
    const late = recording.nodes.get('replica-3')
    expect(late?.stateTransfers.length).toBeGreaterThan(0)
    expect(late?.observed.has('reconfigure')).toBe(false)
    expect(late?.acknowledged.get('client-1')).toBe(30)
  })
})

describe('application state', () => {
  const [first, second, third] = [0, 1, 2].map((number) => clientRequest('a', number))

  it('executes each request once, in order, and only for the clients that it serves', () => {
    const state = new ApplicationState({ clients: ['a'] })
    const { requests } = state.apply([second, first, first, clientRequest('b', 0), second])
    expect(requests).toEqual([first, second])
    expect([state.sequence, state.next('a'), state.next('b')]).toEqual([1, 2, 0])
  })

  it('goes on from a snapshot as its source does', () => {
    const options = { reconfigPoints: [{ client: 'a', number: 0, change: { removeClient: 'b' } }] }
    const [source, copy] = [new ApplicationState(options), new ApplicationState(options)]
    source.apply([first, second])
    copy.restore(source.snapshot())
    const before = copy.hash
    for (const state of [source, copy]) state.apply([third, clientRequest('b', 0)])
    expect(copy.hash).not.toBe(before)
    expect(copy.serves('b')).toBe(false)
    expect(copy.snapshot()).toEqual(source.snapshot())
  })
})
