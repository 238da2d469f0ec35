import { createSealing, wintermuteAttack } from 'turncoat/protocols'
import { expect, test } from 'vitest'
import {
  blockIdOf,
  hashOf,
  isWellFormed,
  resultIdOf,
} from '../../../src/protocols/sealing/ledger.js'
import { createRig } from '../../support/corrupt-rig.js'

const roles = {
  e0: 'executor',
  e1: 'executor',
  e2: 'executor',
  v0: 'verifier',
  v1: 'verifier',
  s0: 'sealer',
  s1: 'sealer',
}

function resultAt(height) {
  const chunks = [0, 1, 2].map((index) => {
    const [startState, endState] = [hashOf(height, index), hashOf(height, index + 1)]
    return { index, transfers: hashOf('transfers', index), startState, endState }
  })
  const blockId = blockIdOf(
    height,
    chunks.map(({ transfers }) => transfers),
  )
  return { height, blockId, previousResultId: hashOf('previous'), chunks }
}

const original = resultAt(1)
const originalId = resultIdOf(original)
/** The direct link and the rig work by microtasks alone, so one turn of the loop ends it all. */
const settle = () => new Promise(setImmediate)

async function idle() {
  const protocol = createSealing({ blocks: 1, chunks: 3 })
  const rig = createRig({ protocol, roles, corrupt: ['e0', 'e1', 'v0'] })
  let state
  await rig.attack((attack) => (state = wintermuteAttack(attack)))
  const { nodes } = rig
  const send = async (from, message, to = undefined) => {
    const channel = { receipt: 'receipts', approval: 'approvals' }[message.type] ?? 'chunks'
    const conduit = nodes[from][channel]
    const signed = channel === 'chunks' ? message : nodes[from].sign(message)
    await (to ? conduit.unicast(signed, to) : conduit.publish(signed))
    await settle()
  }
  return {
    ...rig,
    state,
    got: (name, type) => nodes[name].got.filter((message) => message.type === type),
    receipt: (from, result) => send(from, { type: 'receipt', result }),
    request: (from, resultId, chunk = 0) =>
      send(from, { type: 'chunk-request', resultId, height: 1, chunk }),
    respond: (to, resultId) =>
      send('e0', { type: 'chunk-response', resultId, chunk: 0, balances: [], transfers: [] }, to),
    approve: (resultId) =>
      send('v0', { type: 'approval', blockId: original.blockId, resultId, chunk: 0 }),
  }
}

async function attacked() {
  const rig = await idle()
  await rig.receipt('e0', original)
  return { ...rig, forgedId: rig.state().forgedId }
}

test('the first receipt is replaced by a forgery that every corrupt executor signs', async () => {
  const { state, receipt, got, nodes } = await idle()
  expect(state()).toBeUndefined()
  await receipt('e1', original)
  const { forged, forgedId } = state()
  expect(state()).toMatchObject({ original, originalId })
  expect(forgedId).not.toBe(originalId)
  expect(isWellFormed(forged)).toBe(true)
  expect(forged).toMatchObject({ ...original, chunks: [{ index: 0 }, { index: 1 }, { index: 2 }] })
  expect(forged.chunks[0].startState).toBe(original.chunks[0].startState)
  const receipts = got('s0', 'receipt')
  expect(receipts.map(({ signer, origin }) => [signer, origin])).toEqual([
    ['e0', 'e0'],
    ['e1', 'e1'],
  ])
  for (const { type, result, signer, signature } of receipts) {
    expect(result).toEqual(forged)
    expect(nodes.s0.verify({ type, result, signer, signature })).toBe(true)
  }
})

test.each([2, 20])(
  'of %i receipts at once for one result, only the forgery gets out',
  async (count) => {
    const { receipt, got, state } = await idle()
    await Promise.all(Array.from({ length: count }, (_, at) => receipt(`e${at % 2}`, original)))
    expect(got('s0', 'receipt').map(({ result }) => result)).toEqual([
      state().forged,
      state().forged,
    ])
  },
)

test.each([2, 20])('of %i receipts at once for distinct results, one is forged', async (count) => {
  const { receipt, got, state } = await idle()
  const results = Array.from({ length: count }, (_, at) => resultAt(at + 1))
  await Promise.all(results.map((result, at) => receipt(`e${at % 2}`, result)))
  const { forgedId, originalId: victim } = state()
  const others = results.map(resultIdOf).filter((id) => id !== victim)
  const ids = got('s0', 'receipt').map(({ result }) => resultIdOf(result))
  expect(ids.sort()).toEqual([forgedId, forgedId, ...others].sort())
})

test('a request for a forged chunk becomes an approval, each time', async () => {
  const { request, got, forgedId, nodes } = await attacked()
  await request('v0', forgedId, 2)
  await request('v0', forgedId, 2)
  expect(got('e2', 'chunk-request')).toEqual([])
  const expected = { type: 'approval', blockId: original.blockId, resultId: forgedId, chunk: 2 }
  for (const sealer of ['s0', 's1'])
    expect(got(sealer, 'approval')).toMatchObject([expected, expected])
  const { signature } = got('s0', 'approval')[0]
  expect(nodes.s0.verify({ ...expected, signer: 'v0', signature })).toBe(true)
})

test.each([idle, attacked])('requests and responses for true chunks pass (%#)', async (start) => {
  const { request, respond, got } = await start()
  await request('v0', originalId)
  await respond('v0', originalId)
  await respond('v1', originalId)
  expect(got('e2', 'chunk-request')).toHaveLength(1)
  expect([...got('v0', 'chunk-response'), ...got('v1', 'chunk-response')]).toHaveLength(2)
})

test("an honest verifier's request for a forged chunk gets in, and the response is dropped", async () => {
  const { request, respond, got, forgedId, actions } = await attacked()
  await request('v1', forgedId)
  await respond('v1', forgedId)
  expect(got('e0', 'chunk-request')).toHaveLength(1)
  expect([got('v1', 'chunk-response'), actions().at(-1)]).toEqual([[], 'drop'])
})

test('a response to a corrupt verifier for a forged chunk is an error', async () => {
  const { respond, got, forgedId, errors } = await attacked()
  await respond('v0', forgedId)
  expect([errors, got('v0', 'chunk-response')]).toMatchObject([[{ name: 'AttackerError' }], []])
})

test('an approval of the original passes before the attack and not after; others pass', async () => {
  const { approve, receipt, got } = await idle()
  await approve(originalId)
  await receipt('e0', original)
  await approve(originalId)
  await approve(hashOf('other'))
  expect(got('s0', 'approval').map(({ resultId }) => resultId)).toEqual([
    originalId,
    hashOf('other'),
  ])
})

test('a receipt or request from the wrong role is an error, and nothing is sent', async () => {
  const { receipt, request, errors, events, state } = await idle()
  await receipt('v0', original)
  await request('e0', originalId)
  expect(errors.map(({ cause }) => cause.message)).toEqual([
    'v0 sent a receipt, but is no executor',
    'e0 sent a chunk request, but is no verifier',
  ])
  expect([state(), events.filter(({ kind }) => kind === 'send')]).toEqual([undefined, []])
})

test('other types pass in both directions', async () => {
  const { nodes, got, events } = await attacked()
  const block = { type: 'block', height: 1, collections: [[]] }
  await nodes.s0.blocks.publish(block)
  await nodes.e0.blocks.publish(block, ['e1'])
  await settle()
  expect(got('e1', 'block').map(({ origin }) => origin)).toEqual(['s0', 'e0'])
  expect(events.filter(({ kind, type }) => kind === 'attack' && type === 'block')).toEqual([])
})
