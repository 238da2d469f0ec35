import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once, setMaxListeners } from 'node:events'
import { startTestnet } from 'turncoat'
import idleNetwork, { NODES } from '../idle-network.js'

export const unit = 'nodes started and meshed a second'
export const target = 2

const DEADLINE_MS = 180_000

export async function turncoat() {
  const startMs = performance.now()
  const network = await startTestnet(idleNetwork, { runtime: 'process' })
  const elapsedMs = performance.now() - startMs
  const { nodes } = await network.stop()
  assert.equal(new Set(nodes.map(({ pid }) => pid)).size, NODES)
  return (NODES * 1000) / elapsedMs
}

export async function baseline() {
  const startMs = performance.now()
  const signal = AbortSignal.timeout(DEADLINE_MS)
  setMaxListeners(NODES, signal)
  const children = Array.from({ length: NODES }, () =>
    fork(new URL('../stock-node.js', import.meta.url)),
  )
  const exits = children.map((child) => once(child, 'exit'))
  const hearAll = async () =>
    (await Promise.all(children.map((child) => once(child, 'message', { signal })))).map(
      ([message]) => message,
    )
  try {
    const addresses = await hearAll()
    for (const child of children) child.send(addresses)
    await hearAll()
    return (NODES * 1000) / (performance.now() - startMs)
  } finally {
    for (const child of children) child.kill('SIGKILL')
    await Promise.all(exits)
  }
}
