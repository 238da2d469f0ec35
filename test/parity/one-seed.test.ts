import { Readable } from 'node:stream'
import { runScenario } from 'turncoat'
import { v4 as uuid } from 'uuid'
import { describe, expect, it } from 'vitest'
import liferaft from '../../examples/liferaft/scenario.js'
import { withEngine } from '../fixtures/engines.js'

describe('one seed', () => {
  const digestsOf = async (scenario, params = {}) => {
    const digests = new Set()
    for (let run = 0; run < 100; run++) {
      const { verdict, traceDigest } = await runScenario(scenario, { params })
      digests.add(`${verdict} ${traceDigest}`)
    }
    return [...digests]
  }

  it('gives one digest in 100 runs of an engine with uuid, streams and crypto.subtle', async () => {
    const engine = async ({ observe }) => {
      for await (const id of Readable.from([uuid(), uuid()])) {
        observe('hashed', new Uint8Array(await crypto.subtle.digest('SHA-256', Buffer.from(id))))
      }
    }
    expect(await digestsOf(withEngine(engine))).toEqual([expect.stringMatching(/^pass/)])
  })

  it('gives one digest in 100 runs of liferaft with its log on memdown', async () => {
    expect(await digestsOf(liferaft, { log: true })).toEqual([expect.stringMatching(/^pass/)])
  })
})
