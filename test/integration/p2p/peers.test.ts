import { assertScenario } from 'turncoat'
import { expect, it } from 'vitest'

it.each(['sim', 'sim-gossip', 'process'])(
  'tells an engine on %s that a peer has connected, gone and come back',
  async (runtime) => {
    const heard = []
    await assertScenario('test/fixtures/neighbours.ts', {
      runtime,
      onEvent: ({ kind, node, label, data }) =>
        kind === 'observe' && node === 'watcher-0' && heard.push([label, data]),
    })
    // The end of the run may take the peer away once more.
    expect(heard.slice(0, 3)).toEqual([
      ['connected', 'other-0'],
      ['gone', ['other-0', []]],
      ['connected', 'other-0'],
    ])
  },
)
