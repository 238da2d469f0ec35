import { TraceWriter } from '../../src/trace/writer.js'

const NODES = ['a', 'b', 'liar'].map((name) => ({ name, role: 'peer', corrupt: name === 'liar' }))

/** Writes events as `[node, timeMs, event]`. */
export function writeTrace(path, events, { header = {}, result = {} } = {}) {
  const head = { scenario: 'made-up', runtime: 'sim', seed: 1, nodes: NODES, ...header }
  const writer = new TraceWriter(head, path)
  for (const [node, timeMs, event] of events) writer.add(node, timeMs, event)
  writer.close({
    ...head,
    verdict: 'pass',
    reason: 'every check held',
    end: 'finished',
    trace: path,
    repeat: null,
    metrics: {},
    drops: {},
    checks: [],
    faults: [],
    diagnostics: [],
    nodes: head.nodes.map((node) => ({ ...node, pid: null })),
    traceDigest: writer.digest(),
    ...result,
  })
  return path
}

/** `count` events: a sends to b, a millisecond apart, and `odd` replaces some by their index. */
export function* traffic(count, odd = {}) {
  for (let index = 0; index < count; index++) {
    const message = { channel: 'main', type: 'note', messageId: `a/0/${index >> 1}` }
    const [node, event] =
      index % 2 === 0
        ? ['a', { kind: 'send', label: 'publish', ...message, payload: Uint8Array.of(1, 0xa0) }]
        : ['b', { kind: 'deliver', label: 'gossip', ...message, peer: 'a' }]
    yield [node, index, odd[index] ?? event]
  }
}
