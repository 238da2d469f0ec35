import { observed, startTestnet } from 'turncoat'
import { expect, it } from 'vitest'

it.each(['sim', 'process'])('calls the functions of a member on %s', async (runtime) => {
  await using net = await startTestnet('test/fixtures/store.ts', { runtime })
  const value = { bytes: Uint8Array.of(1), big: 2n, list: [null, NaN] }
  expect(await net.call('peer-0', 'get', 'k')).toBeUndefined()
  await net.call('peer-0', 'put', 'k', value)
  await net.waitFor(observed('entry'))
  expect(await net.call('peer-1', 'get', 'k')).toEqual(value)

  await expect(net.call('peer-0', 'gett')).rejects.toThrow('did you mean "get"')
  await expect(net.call('peer-0', 'put', 'k', new Date())).rejects.toThrow('instance of Date')
  await expect(net.call('peer-0', 'all')).rejects.toThrow(/peer-0 cannot answer "all".* Map/)
  await expect(net.call('peer-0', 'fail')).rejects.toMatchObject({
    name: 'CallError',
    node: 'peer-0',
    thrown: { message: 'out of order' },
  })

  await net.partition([['peer-1']])
  await net.call('peer-0', 'put', 'k', 'newer')
  await net.pause('peer-1')
  const [stale] = await Promise.all([net.call('peer-1', 'get', 'k'), net.resume('peer-1')])
  expect(stale).toEqual(value)

  const hung = expect(net.call('peer-1', 'hang')).rejects.toThrow('went down before it answered')
  await Promise.all([hung, net.kill('peer-1')])
  await expect(net.call('peer-1', 'get', 'k')).rejects.toThrow('peer-1 is down')
  expect(await net.stop()).toMatchObject({
    verdict: 'fail',
    reason: expect.stringMatching(/^"linearizable" broke: no order explains 3 calls/),
  })
})
