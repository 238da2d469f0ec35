// SOAK_SECONDS shortens it, and SOAK_OUT names a folder that keeps its trace and logs.
import assert from 'node:assert/strict'
import { openTrace, startTestnet } from 'turncoat'
import { Ledger } from '../support/soak-ledger.js'
import soak, { HONEST } from '../support/soak-scenario.js'
import { percentile, withFolder } from '../support/tools.js'

export const unit = 'messages count once for each receiver'
export const warmUp = false
export const rounds = 1

const SOAK_MS = 1000 * Number(process.env.SOAK_SECONDS ?? 600)
const RESTART_MS = 20_000
/** The long pause outlasts a unicast's retries. */
const PAUSES_MS = [5000, 15_000, 50_000]
const AWAKE_MS = 17_000
/** Traffic goes on for this long after the last fault, so that all that is judged can arrive. */
const SETTLE_MS = 30_000
/** The routers remember ids for two minutes, so memory cannot level off in a short soak. */
const LEVEL_MS = 300_000
const GROWTH_MAX = 1.1
const SILENCE_MAX_MS = 10_000

async function run(out) {
  const net = await startTestnet(soak, { runtime: 'process', out })
  const startMs = net.now()
  const endMs = startMs + SOAK_MS
  const runUntil = (atMs) => net.runFor(Math.max(0, Math.min(atMs, endMs) - net.now()))
  const restarts = async () => {
    for (let atMs = startMs + RESTART_MS / 2; atMs < endMs; atMs += RESTART_MS) {
      await runUntil(atMs)
      await net.kill('phoenix-0')
      await net.restart('phoenix-0')
    }
  }
  const pauses = async () => {
    for (let turn = 0; net.now() + AWAKE_MS < endMs; turn++) {
      await net.runFor(AWAKE_MS)
      await net.pause('sleeper-0')
      await runUntil(net.now() + PAUSES_MS[turn % PAUSES_MS.length])
      await net.resume('sleeper-0')
    }
  }
  try {
    await Promise.all([restarts(), pauses(), runUntil(endMs)])
    await net.runFor(SETTLE_MS)
  } catch (error) {
    await net.stop()
    throw error
  }
  return { startMs, endMs, result: await net.stop() }
}

/** The median of the last fifth of the soak, over that of the middle fifth. */
function growthOf(samples, startMs) {
  const fifth = (index) => {
    const within = ({ timeMs }) => Math.floor((5 * (timeMs - startMs)) / SOAK_MS) === index
    return percentile(
      samples.filter(within).map(({ data }) => data.liveMib),
      50,
    )
  }
  return fifth(4) / fifth(2)
}

async function judge({ startMs, endMs, result }) {
  const ledger = new Ledger()
  const memory = new Map()
  const heardMs = new Map()
  const counts = { crash: 0, pause: 0 }
  let silenceMs = 0
  const hear = (link, timeMs) => {
    silenceMs = Math.max(silenceMs, timeMs - (heardMs.get(link) ?? startMs))
    heardMs.set(link, Math.max(timeMs, heardMs.get(link) ?? 0))
  }
  for await (const event of (await openTrace(result.trace)).events()) {
    const { kind, label, node, peer, timeMs } = event
    ledger.add(event)
    if (kind in counts) counts[kind]++
    if (label === 'memory') memory.set(node, [...(memory.get(node) ?? []), event])
    if (kind === 'deliver' && node.startsWith('steady') && peer.startsWith('steady')) {
      hear(`${node} ${label}`, timeMs)
    }
  }
  for (const link of heardMs.keys()) hear(link, endMs)
  const growths = [...memory].map(([node, samples]) => [node, growthOf(samples, startMs)])
  const resident = [...memory.values()].flat().map(({ data }) => data.residentMib)
  const { fates, amiss } = ledger.close(endMs)
  const figures = {
    ...fates,
    restarts: counts.crash,
    pauses: counts.pause,
    longestSilenceMs: silenceMs,
    memoryGrowth: Math.max(...growths.map(([, growth]) => growth || 0)),
    peakResidentMib: Math.max(...resident),
  }
  console.error({ ...figures, drops: result.drops, growth: Object.fromEntries(growths) })

  assert.equal(result.verdict, 'pass', result.reason)
  assert.deepEqual(amiss, [])
  assert.equal(ledger.floodsAmiss, 0)
  assert.ok(result.drops['queue-full'] > 0, 'the flood never overran its slow receiver')
  assert.equal(heardMs.size, 4, 'the steady nodes did not hear each other on both transports')
  assert.ok(silenceMs < SILENCE_MAX_MS, 'honest traffic stopped arriving')
  if (SOAK_MS >= LEVEL_MS) {
    for (const node of HONEST) assert.ok(memory.has(node), `${node} reported no memory`)
    for (const [node, growth] of growths) assert.ok(growth < GROWTH_MAX, `${node} keeps growing`)
  }
  return figures
}

export const measure = () =>
  withFolder(async (folder) => judge(await run(process.env.SOAK_OUT ?? folder)))
