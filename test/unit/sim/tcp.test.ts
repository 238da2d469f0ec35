import { expect, test } from 'vitest'
import { createRandom } from '../../../src/engine/random.js'
import { SimulatedTcp } from '../../../src/sim/net/tcp/simulated-tcp.js'
import { Owner } from '../../../src/sim/owner/owner.js'
import { EventQueue } from '../../../src/sim/time/event-queue.js'

function network(seed = 1, bytesPerSecond = Infinity) {
  const queue = new EventQueue()
  const tcp = new SimulatedTcp(queue)
  const timing = { latencyMs: 10, jitterMs: 5, bytesPerSecond }
  const watch = (socket) => {
    const seen = { socket, chunks: [], drains: 0, end: undefined }
    socket.read({
      data: (bytes) => seen.chunks.push(bytes),
      drained: () => seen.drains++,
      closed: (reset) => (seen.end = reset ? 'reset' : 'closed'),
    })
    return seen
  }
  function boot(instance) {
    const owner = new Owner(instance, (error) => expect.unreachable(String(error)))
    const accepted = []
    const random = createRandom(seed).fork(instance)
    const accept = (socket) => accepted.push(watch(socket))
    const host = tcp.host({ instance, owner, timing, random, accept })
    const kill = (silent) => ((owner.alive = false), host.stop(silent))
    const connect = (to) => host.connect(to, new AbortController().signal).then(watch)
    return { accepted, kill, connect }
  }
  async function run(untilMs = Infinity) {
    do await new Promise((resolve) => setImmediate(resolve))
    while (queue.nowMs < untilMs && queue.step())
  }
  async function connected() {
    const [a, b] = [boot('a'), boot('b')]
    const [near] = await Promise.all([a.connect('b'), run()])
    return { a, b, near, far: b.accepted[0] }
  }
  return { queue, boot, run, connected }
}

test('bytes arrive whole and in order, in chunks that vary with the seed', async () => {
  const cuts = new Set()
  for (let seed = 0; seed < 10; seed++) {
    const { run, connected, queue } = network(seed, 1e6)
    const { near, far } = await connected()
    const sent = Buffer.from(createRandom(0).bytes(100_000))
    const scratch = Buffer.from(sent)
    for (let at = 0, size = 1; at < sent.length; at += size, size *= 3) {
      near.socket.write(scratch.subarray(at, at + size))
    }
    scratch.fill(0)
    near.socket.close(false)
    await run()
    expect(Buffer.concat(far.chunks).equals(sent)).toBe(true)
    expect(far.end).toBe('closed')
    expect(queue.nowMs).toBeGreaterThan(100)
    cuts.add(far.chunks.map(({ length }) => length).join())
  }
  expect(cuts.size).toBeGreaterThan(5)
})

test('a reader that pauses makes the writer wait', async () => {
  const { run, connected } = network()
  const { near, far } = await connected()
  far.socket.pause()
  expect(near.socket.write(new Uint8Array(5_000_000))).toBe(false)
  await run()
  expect(near.drains).toBe(0)
  far.socket.resume()
  await run()
  expect(near.drains).toBe(1)
})

test('a kill closes connections and refuses new ones', async () => {
  const { run, connected } = network()
  const { a, b, near } = await connected()
  b.kill(false)
  await Promise.all([expect(a.connect('b')).rejects.toThrow('b is down'), run()])
  expect(near.end).toBe('closed')
})

test.each(['before', 'after'])(
  'after a power cut, only a write %s the reboot brings a reset',
  async (when) => {
    const { run, connected, boot } = network()
    const { a, b, near } = await connected()
    b.kill(true)
    if (when === 'before') near.socket.write(Uint8Array.of(1))
    const dialling = a.connect('b')
    await run(5000)
    expect(near.end).toBeUndefined()
    boot('b')
    await Promise.all([dialling, run()])
    expect(near.end).toBe(when === 'before' ? 'reset' : undefined)
    near.socket.write(Uint8Array.of(1))
    await run()
    expect(near.end).toBe('reset')
  },
)
