import assert from 'node:assert/strict'
import { runScenario } from 'turncoat'
import { experiment } from 'turncoat/scoring'
import { progressBar } from '../../dist/cli/progress.js'
import { peakMib, scaled } from './tools.js'

const HONEST = Math.max(30, scaled(1000))
const PUBLISHERS = Math.round(HONEST / 10)
const CONNECTIONS = Math.min(20, Math.floor(HONEST / 5))
const WARMUP_SECONDS = 5
/** BENCH_SECONDS runs a slice of the load at the full size. */
const SECONDS = Number(process.env.BENCH_SECONDS ?? 30)
const PER_SECOND = 120
const OWED = Math.ceil(SECONDS * PER_SECOND) * (HONEST - 1)
/** Cold boot under gossipsub v1.1 in the report of April 2020, whose run lasted three minutes. */
const PUBLISHED = { deliveryRate: 1, latencyP99Ms: 1632 }

const coldBoot = {
  version: 1,
  name: 'cold-boot',
  preset: 'evaluation',
  // The study is older than gossipsub 1.2.
  idontwant: false,
  groups: {
    publisher: { count: PUBLISHERS, connections: CONNECTIONS },
    lurker: { count: HONEST - PUBLISHERS, connections: CONNECTIONS },
    sybil: { count: 4 * HONEST, connections: CONNECTIONS, corrupt: true, dialled: true },
  },
  attack: { name: 'cold-boot', start: '0s' },
  latency: '25ms',
  jitter: '2.5ms',
  traffic: {
    blocks: {
      from: 'publisher',
      perSecond: PER_SECOND,
      count: Math.ceil(SECONDS * PER_SECOND),
      sizeBytes: '2KiB',
    },
  },
  warmup: `${WARMUP_SECONDS}s`,
  duration: `${SECONDS}s`,
  cooldown: '5s',
  sampleInterval: '5s',
  pass: { withheld: { min: 1 }, published: { min: SECONDS * PER_SECOND } },
}

/** Deliveries to honest nodes are the measure of work, as virtual time without traffic costs little. */
function showProgress() {
  let [bar, delivered] = [undefined, 0]
  const show = () => {
    const text = bar ? bar(delivered / OWED) : 'connecting the nodes'
    process.stderr.write(process.stderr.isTTY ? `\r\x1b[K${text}` : `${text}\n`)
  }
  const timer = setInterval(show, process.stderr.isTTY ? 500 : 30_000)
  const onEvent = ({ kind, node }) => {
    if (kind === 'send') bar ??= progressBar()
    if (kind === 'deliver' && !node.startsWith('sybil')) delivered++
  }
  const stop = () => {
    clearInterval(timer)
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K')
  }
  return { onEvent, stop }
}

export async function run() {
  const startMs = performance.now()
  const { onEvent, stop } = showProgress()
  const params = { experiment: coldBoot }
  const { verdict, reason, metrics } = await runScenario(experiment, { params, onEvent }).finally(
    stop,
  )
  assert.equal(verdict, 'pass', reason)
  return {
    peakGb: (peakMib() * 2 ** 20) / 1e9,
    seconds: (performance.now() - startMs) / 1000,
    cpuSeconds: (process.cpuUsage().user + process.cpuUsage().system) / 1e6,
    deliveryRate: metrics.deliveryRate,
    publishedDeliveryRate: PUBLISHED.deliveryRate,
    // The rate is printed to four digits, which would hide these.
    missed: Math.round((1 - metrics.deliveryRate) * OWED),
    latencyP99Ms: metrics.latencyP99Ms,
    publishedLatencyP99Ms: PUBLISHED.latencyP99Ms,
  }
}
