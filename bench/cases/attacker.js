import assert from 'node:assert/strict'
import { lazy } from '../support/child.js'
import { echoPair } from '../support/grpc-echo.js'
import { transfer } from '../support/notes.js'
import { percentile, scaled } from '../support/tools.js'
import { turncoatPair } from '../support/turncoat-pair.js'

export const unit = 'messages a second'
export const target = 1.4

const MESSAGES = scaled(50_000)
const PROBES = scaled(2000)
const PROBE_GAP_MS = 2
const attacked = lazy(() => turncoatPair({ attacked: true }))
const echo = lazy(echoPair)

export async function turncoat() {
  const pair = await attacked()
  const before = await pair.attacker.handled()
  const rate = await transfer(pair, MESSAGES, 'unicast')
  assert.equal(await pair.attacker.handled(), before + MESSAGES)
  return rate
}

export const baseline = async () => transfer(await echo(), MESSAGES)

/** One way, conduit to engine, on a link that is otherwise idle. The first pass warms it up. */
async function latenciesMs(pair) {
  await transfer(pair, MESSAGES, 'unicast')
  for (let pass = 0; pass < 2; pass++) await transfer(pair, PROBES, 'unicast', PROBE_GAP_MS)
  return pair.receiver.latenciesMs()
}

export async function extra() {
  const through = await latenciesMs(await attacked())
  const direct = await latenciesMs(await turncoatPair())
  const added = (percent) =>
    Number((percentile(through, percent) - percentile(direct, percent)).toFixed(3))
  return { addedP50Ms: added(50), addedP99Ms: added(99) }
}
