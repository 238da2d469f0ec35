import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { defineScenario, happened, observed, startTestnet } from 'turncoat'
import { presets } from 'turncoat/scoring'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { echo, goGroup } from '../fixtures/go-echo.js'
import { recordEvents } from '../support/events.js'
import { useScratch } from '../support/scratch.js'

const run = promisify(execFile)
const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const SCENARIO = here('../fixtures/go-echo.ts')
const range = (count) => Array.from({ length: count }, (_, n) => n + 1)

const { folder } = useScratch()
const binary = join(folder, 'go-peer')
beforeAll(() =>
  run('go', ['build', '-buildvcs=false', '-o', binary, '.'], { cwd: here('go-peer') }),
)

async function start(scenario, options) {
  const { onEvent, pick } = recordEvents()
  const net = await startTestnet(scenario, { ...options, onEvent })
  onTestFinished(() => net.stop())
  const at = (node, label) => pick('observe', label, node)
  return {
    net,
    at,
    values: (node, kind, field) => at(node, kind).map(({ data }) => data[field]),
    waitFor: (node, kind, count, where?) =>
      net.waitFor(observed(kind, { by: [node], count, where })),
    async finish() {
      const result = await net.stop()
      expect(result).toMatchObject({ verdict: 'pass', router: options.router })
      return result
    },
  }
}

test('Go gives the stored message its stored id', async () => {
  const path = here('../samples/message-id.json')
  const { messageId, peerId } = JSON.parse(readFileSync(path, 'utf8'))
  expect(JSON.parse((await run(binary, ['-vector', path])).stdout)).toEqual({ messageId, peerId })
})

describe.each(['chainsafe', 'libp2p'])('the Go peer and the %s router', (router) => {
  const startEcho = (flags, params) =>
    start(SCENARIO, {
      runtime: 'process',
      router,
      params: { command: [binary, ...flags], ...params },
    })

  test('exchange gossip in both directions, and the Go peer relays it', async () => {
    const { values, waitFor, finish } = await startEcho([], { nodes: 2 })
    await Promise.all([
      waitFor('js-0', 'echo', 5),
      waitFor('js-1', 'echo', 5),
      waitFor('js-1', 'note', 5),
    ])
    expect((await finish()).muxer).toBe('yamux')
    for (const [node, kind, from] of [
      ['go-0', 'note', 'js-0'],
      ['js-1', 'note', 'js-0'],
      ['js-0', 'echo', 'go-0'],
      ['js-1', 'echo', 'go-0'],
    ]) {
      expect(values(node, kind, 'n').sort()).toEqual(range(5))
      expect(new Set(values(node, kind, 'from'))).toEqual(new Set([from]))
    }
  })

  test('exchange gossip with no mesh, by IHAVE and IWANT alone', async () => {
    const { at, values, waitFor, finish } = await startEcho(['-lazy'], { lazy: true, nodes: 2 })
    await Promise.all([
      waitFor('js-0', 'echo', 5),
      waitFor('go-0', 'sent', 5),
      waitFor('go-0', 'iwant', 5),
    ])
    await finish()
    const firstSeen = (kind, id) => at('go-0', kind).find(({ data }) => data.id === id).index
    const notes = values('go-0', 'note', 'id')
    expect(notes).toHaveLength(5)
    for (const id of notes) expect(firstSeen('ihave', id)).toBeLessThan(firstSeen('arrived', id))
    expect(new Set(values('go-0', 'iwant', 'id'))).toEqual(new Set(values('go-0', 'sent', 'id')))
  })

  // The chainsafe router draws its sequence numbers at random.
  const fate = router === 'libp2p' ? 'accepts all' : 'ignores some'
  test(`a validator of sequence numbers ${fate} of 60 messages across a restart`, async () => {
    const { net, at, finish } = await startEcho(['-seqno'], { notes: 30 })
    const where = ({ label }) => label === 'note' || label === 'ignored'
    await net.waitFor(happened('observe', { by: ['go-0'], count: 30, where }))
    await net.kill('js-0')
    await net.restart('js-0')
    await net.waitFor(happened('observe', { by: ['go-0'], count: 60, where }))
    await finish()
    const accepted = at('go-0', 'note').length
    if (router === 'libp2p') expect(accepted).toBe(60)
    else expect(accepted).toBeLessThan(30)
  })

  /** A corrupt node sends the Go peer `invalid` bad messages and a good one. Then js-0 sends one. */
  async function flood(invalid, flags) {
    let gossip
    const scenario = defineScenario({
      name: 'go-graylist',
      protocol: echo(0),
      nodes: { js: { count: 2, role: 'peer', corrupt: 'all' }, go: goGroup([binary, ...flags]) },
      network: { topology: { kind: 'star', hub: 'go-0' } },
      attacker: (attack) => void (gossip = attack.gossip),
      maxLag: '1m',
    })
    const { values, waitFor, finish } = await start(scenario, { runtime: 'local', router })
    const send = (from, content) =>
      gossip.publish({ from, to: 'go-0', channel: 'blocks', ...content })
    const fromLiar = ({ data }) => data.from === 'js-1'
    // Each waits for the last, as Go looks at the score once a frame and validates afterwards.
    for (const count of range(invalid)) {
      await send('js-1', { data: Uint8Array.of(0xff, count) })
      await waitFor('go-0', flags.length > 0 ? 'score' : 'rejected', count)
    }
    await send('js-1', { message: { type: 'note', n: 1 } })
    await waitFor('go-0', 'arrived', invalid + 1, fromLiar)
    await send('js-0', { message: { type: 'note', n: 2 } })
    await waitFor('go-0', 'note', 1, ({ data }) => data.n === 2)
    await finish()
    expect(values('go-0', 'rejected', 'from')).toEqual(Array(invalid).fill('js-1'))
    return { scores: values('go-0', 'score', 'score'), heard: values('go-0', 'note', 'from') }
  }

  const lotus = ['-scoring', JSON.stringify(presets.lotus)]

  test('under the lotus preset, the sixth invalid message graylists its sender', async () => {
    const { scores, heard } = await flood(6, lotus)
    const { graylistThreshold } = presets.lotus.thresholds
    expect(scores.findIndex((score) => score < graylistThreshold) + 1).toBe(6)
    expect(heard).toEqual(['js-0'])
  })

  test('controls: five do not, nor do ten with scoring off', async () => {
    expect((await flood(5, lotus)).heard).toEqual(['js-1', 'js-0'])
    expect((await flood(10, [])).heard).toEqual(['js-1', 'js-0'])
  })
})
