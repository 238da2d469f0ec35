import { symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { defineScenario, runScenario } from 'turncoat'
import { expect, test } from 'vitest'
import { useScratch } from '../support/scratch.js'

const { folder, write } = useScratch()
symlinkSync(resolve('node_modules'), join(folder, 'node_modules'))

const HEAD = `
import { memory } from '@libp2p/memory'
import { plaintext } from '@libp2p/plaintext'
import { yamux } from '@chainsafe/libp2p-yamux'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'
const own = { connectionEncrypters: [plaintext()], streamMuxers: [yamux()] }
`
let count = 0

function run(source, group = {}, setup = {}) {
  const app = write(`app-${count++}.mjs`, HEAD + source)
  const nodes = { app: { count: 2, app, ...group } }
  return runScenario(defineScenario({ name: 'mistake', nodes, until: '1s', ...setup }), {
    runtime: 'sim',
  })
}
const starting = (options, rest = '') =>
  `export default async ({ libp2p }) => { const node = await createLibp2p(${options}); ${rest} }`
const GOOD = '{ ...own, ...libp2p }'

test.each([
  ['ignores the options', starting('own'), /did not start a libp2p node with the "transports"/],
  [
    'spreads them first',
    starting(`{ ...libp2p, ...own, transports: [memory()], addresses: { listen: ['/memory/a'] } }`),
    /"transports" that it was given; spread Turncoat's options in last/,
  ],
  ['drops the key', starting('{ ...own, ...libp2p, privateKey: undefined }'), /"privateKey"/],
  ['drops the addresses', starting('{ ...own, ...libp2p, addresses: {} }'), /"addresses"/],
  ['has no encrypter', starting('libp2p'), /no "connectionEncrypters"/],
  ['stops its node', starting(GOOD, 'await node.stop()'), /no libp2p node that listens/],
  ['has no default export', 'export function start() {}', /default export/],
  ['returns a function', starting(GOOD, 'return () => {}'), /must return an object/],
  [
    'looks up a name',
    starting(GOOD, `await node.dial(multiaddr('/dnsaddr/peers.test')).catch(() => {})`),
    /looked up _dnsaddr.peers.test/,
  ],
])('an application that %s is an error that names it', async (_, source, message) => {
  const { verdict, reason } = await run(source)
  expect(reason).toMatch(message)
  expect(reason).toMatch(/app-\d/)
  expect(verdict).toBe('error')
})

test.each([
  ['as it loads', `throw new Error('oops')`],
  ['as it starts', starting(GOOD, `throw new Error('oops')`)],
  ['in a timer', starting(GOOD, `setTimeout(() => { throw new Error('oops') }, 500)`)],
  ['as it stops', starting(GOOD, `return { stop() { throw new Error('oops') } }`)],
])('an application that throws %s fails the run', async (_, source) => {
  expect(await run(source)).toMatchObject({
    verdict: 'fail',
    reason: expect.stringMatching(/app-\d.*oops/),
  })
})

test('an app that is no file is refused', async () => {
  await expect(run('', { app: () => {} })).rejects.toThrow(/must name a module's file/)
  await expect(run('', { app: './gone.ts' })).rejects.toThrow(/test\/apps\/gone.ts, which does not/)
})

test('an address that a corrupt peer may have made up is unreachable, and no error', async () => {
  const dial = `return { dial: (to) => node.dial(multiaddr(to)).catch(({ name }) => name) }`
  const script = async (net) =>
    expect(await net.call('app-0', 'dial', '/ip4/239.200.200.1/tcp/1')).toBe('DialError')
  const { verdict, drops } = await run(starting(GOOD, dial), { corrupt: [1] }, { script })
  expect(drops).toEqual({ 'outside-address': 1 })
  expect(verdict).not.toMatch(/error|fail/)
})
