import { execFile, execSync } from 'node:child_process'
import crypto from 'node:crypto'
import { createSocket } from 'node:dgram'
import { lookup } from 'node:dns/promises'
import { openAsBlob } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { connect, createServer } from 'node:net'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import { gzip } from 'node:zlib'
import { after, isolated, runScenario } from 'turncoat'
import { v4 as uuid } from 'uuid'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { withEngine } from '../../fixtures/engines.js'
import { traced } from '../../support/events.js'
import { useScratch } from '../../support/scratch.js'

const scratch = useScratch()
const { subtle } = globalThis.crypto
const one = { nodes: { peer: { count: 1 } } }
const seen = (result, label?) => result.pick('observe', label).map(({ data }) => data)
const moments = (result) => result.pick('observe').map(({ node, timeMs }) => [node, timeMs])

describe("what a node's code starts", () => {
  it('pauses and dies with it, even after a promise that another node settles', async () => {
    let release
    const shared = new Promise((resolve) => (release = resolve))
    const engine = async ({ self, observe }) => {
      if (self.name === 'peer-2') setTimeout(release, 10)
      await shared
      setTimeout(() => observe('woke'), 990)
    }
    const faults = [after('100ms').crash('peer-0'), after('100ms').until('2900ms').pause('peer-1')]
    const result = await traced(withEngine(engine, { nodes: { peer: { count: 3 } }, faults }))
    expect(moments(result)).toEqual([
      ['peer-2', 1000],
      ['peer-1', 3000],
    ])
  })

  it.each(['sim', 'local'])('does not run after a crash, or in a pause, on %s', async (runtime) => {
    const beats = { 'peer-0': 0, 'peer-1': 0, 'peer-2': 0 }
    const engine = async ({ self }) => {
      await null
      setInterval(() => beats[self.name]++, 1)
    }
    const samples = []
    const script = async (net) => {
      await net.runFor(20)
      await Promise.all([net.kill('peer-0'), net.pause('peer-1')])
      samples.push({ ...beats })
      while (beats['peer-2'] < samples[0]['peer-2'] + 5) await net.runFor(5)
      samples.push({ ...beats })
      await net.resume('peer-1')
      while (beats['peer-1'] === samples[1]['peer-1']) await net.runFor(5)
    }
    const setup = { nodes: { peer: { count: 3 } }, script, until: undefined }
    const result = await runScenario(withEngine(engine, setup), { runtime })
    expect(result.verdict).toBe('pass')
    expect(samples[1]).toMatchObject({ 'peer-0': beats['peer-0'], 'peer-1': samples[0]['peer-1'] })
    expect(beats['peer-0']).toBe(samples[0]['peer-0'])
  })

  it.each(['sim', 'local'])("cannot decide how the test's process ends, on %s", async (runtime) => {
    const events = ['SIGINT', 'SIGTERM', 'beforeExit', 'uncaughtException', 'SIGHUP', 'node-code']
    const listener = () => {}
    onTestFinished(() => events.forEach((event) => process.off(event, listener)))
    const engine = () => events.forEach((event) => process.once(event, listener))
    const script = async () => void process.on('SIGHUP', listener)
    await runScenario(withEngine(engine, { ...one, script, until: undefined }), { runtime })
    const heard = events.flatMap((event) =>
      process.listeners(event).map((each) => each === listener && event),
    )
    expect(heard.filter(Boolean)).toEqual(['SIGHUP', 'node-code'])
  })

  it("is not blamed for the script's rejection", async () => {
    const script = async (net) => {
      void Promise.reject(new Error('slip'))
      await net.runFor('1s')
    }
    const result = await runScenario(withEngine(() => {}, { script }))
    expect(result).toMatchObject({ verdict: 'error', reason: expect.stringMatching(/slip/) })
  })

  it('meets virtual time while the test has fake timers', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const engine = ({ observe }) => void setTimeout(() => observe('woke', Date.now()), 50)
    expect(seen(await traced(withEngine(engine, one)))).toEqual([Date.UTC(2026) + 50])
  })
})

describe("a node's clock", () => {
  it('has its own offset and drift, and jumps without moving its timers', async () => {
    const engine = ({ observe }) =>
      void setTimeout(
        () => observe('read', [Date.now() - Date.UTC(2026), Math.round(performance.now())]),
        1000,
      )
    const own = [{ clockOffset: '-2s' }, { clockDrift: 0.25 }, { clockOffset: 5 }]
    const nodes = { peer: { count: 3, settings: (position) => own[position] } }
    const faults = [after('10ms').shiftClock('1m', 'peer-2')]
    const result = await traced(withEngine(engine, { nodes, faults }))
    expect(result.pick('observe').map(({ node, timeMs, data }) => [node, timeMs, data])).toEqual([
      ['peer-1', 800, [1000, 1000]],
      ['peer-0', 1000, [-1000, 1000]],
      ['peer-2', 1000, [61_005, 1000]],
    ])
  })
})

it('gives a vm context virtual time and seeded numbers', async () => {
  const code = '[Date.now(), +new Date(), new Date(5) instanceof Date, Math.random()]'
  const engine = ({ observe }) => observe('read', [...runInNewContext(code)])
  const read = async () => seen(await traced(withEngine(engine, one)))[0]
  expect(await read()).toEqual([Date.UTC(2026), Date.UTC(2026), true, (await read())[3]])
})

describe('randomness', () => {
  const ecdsa = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
  const jwk = (key) => JSON.stringify(key.export({ format: 'jwk' }))
  const draw = async () => {
    const { privateKey } = await subtle.generateKey(ecdsa, false, ['sign'])
    const { privateKey: signer } = crypto.generateKeyPairSync('ec', { namedCurve: 'P-256' })
    return [
      uuid(),
      crypto.randomInt(2 ** 40),
      crypto.randomBytes(8).toString('hex'),
      jwk(crypto.generateKeyPairSync('x25519').privateKey),
      jwk(crypto.generateKeyPairSync('rsa', { modulusLength: 512 }).privateKey),
      jwk(await promisify(crypto.generateKey)('aes', { length: 128 })),
      crypto.createECDH('secp256k1').generateKeys('hex'),
      crypto.getDiffieHellman('modp14').generateKeys('hex'),
      crypto.pseudoRandomBytes(8).toString('hex'),
      crypto.createSign('sha256').update('text').sign(signer, 'hex'),
      Buffer.from(await subtle.sign(ecdsa, privateKey, new Uint8Array(1))).toString('hex'),
    ]
  }

  it("follows from the seed, in a stream that is each node's own, and is real outside", async () => {
    const drawn = async (seed, extraBytes) => {
      const engine = async ({ self, observe }) => {
        if (self.name === 'peer-0') crypto.randomBytes(extraBytes)
        observe(self.name, await draw())
      }
      const result = await traced(withEngine(engine), { seed })
      return [seen(result, 'peer-0')[0], seen(result, 'peer-1')[0]]
    }
    const [first, greedy, other] = await Promise.all([drawn(1, 0), drawn(1, 9), drawn(2, 0)])
    expect(greedy[1]).toEqual(first[1])
    const different = [...first, greedy[0], ...other, await draw(), await draw()].flat()
    expect(new Set(different).size).toBe(different.length)
  })
})

describe('real work', () => {
  it('takes no virtual time, and ends in the order in which it began', async () => {
    const engine = ({ observe, clock }) => {
      clock.every(1, () => {})
      const works = {
        slow: promisify(crypto.pbkdf2)('a', 'b', 50_000, 8, 'sha256'),
        file: readFile('package.json'),
        digest: subtle.digest('SHA-256', new Uint8Array(1)),
        gzip: promisify(gzip)('text'),
      }
      for (const [name, work] of Object.entries(works)) void work.then(() => observe(name))
    }
    const result = await traced(withEngine(engine, { ...one, until: 10 }))
    const ends = result.pick('observe').map(({ label, timeMs }) => `${label} at ${timeMs}`)
    expect(ends).toEqual(['slow at 0', 'file at 0', 'digest at 0', 'gzip at 0'])
  })

  it('holds the clock for a blob on disk, and for WebAssembly from a response', async () => {
    const empty = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0)
    const engine = async ({ observe, clock }) => {
      clock.every(1, () => {})
      await (await openAsBlob('package-lock.json')).text()
      const headers = { 'content-type': 'application/wasm' }
      await WebAssembly.instantiateStreaming(new Response(empty, { headers }))
      observe('done')
    }
    expect(moments(await traced(withEngine(engine, { ...one, until: 10 })))).toEqual([
      ['peer-0', 0],
    ])
  })

  it.each([
    ['open a real socket to 127.0.0.1:9', () => connect(9, '127.0.0.1')],
    ['open a real socket to 127.0.0.1:9', () => fetch('http://127.0.0.1:9')],
    ['listen on a real socket at 127.0.0.1:0', () => createServer().listen(0, '127.0.0.1')],
    ['use a real UDP socket for 127.0.0.1:9', () => createSocket('udp4').send('x', 9, '127.0.0.1')],
    ['make a DNS query for localhost', () => lookup('localhost')],
    ['start the child process true', () => execFile('true')],
    ['start the child process true', () => execSync('true')],
  ])('may not %s, even if the error is swallowed (%#)', async (attempt, reach) => {
    const engine = () => void (async () => reach())().catch(() => {})
    const { verdict, reason } = await runScenario(withEngine(engine, one))
    expect(verdict).toBe('fail')
    expect(reason).toContain(`peer-0 may not ${attempt}, as node-code.test.ts tried to`)
  })
})

describe('an isolated engine', () => {
  const engine = isolated(new URL('../../fixtures/counting-engine.ts', import.meta.url))

  it('shares no state with other nodes, or with its own earlier life', async () => {
    const faults = [after('1s').until('2s').crash('peer-0')]
    const fresh = { starts: 1, knowsItsPlace: true }
    expect(seen(await traced(withEngine(engine, { faults })))).toEqual([fresh, fresh, fresh])
  })

  it('has globals of its own, by any name, and leaves those of the process as they are', async () => {
    const file = scratch.write(
      'globals.mjs',
      `const mark = Symbol.for('node-code.mark')
      const found = [typeof nodeCodeStore, 'nodeCodeStore' in globalThis, mark in global]
      globalThis.nodeCodeStore ??= { starts: 0 }
      Object.defineProperty(global, mark, { value: 1, configurable: false })
      export default ({ observe }) => {
        nodeCodeStore.starts++
        const { crypto, setTimeout } = globalThis
        const common = [crypto.randomUUID().length, Object.keys(globalThis).includes('fetch')]
        setTimeout(() => observe('state', [...found, globalThis.nodeCodeStore, global[mark], ...common]))
      }`,
    )
    const faults = [after('1s').until('2s').crash('peer-0')]
    const result = await traced(withEngine(isolated(pathToFileURL(file)), { faults }))
    const fresh = ['undefined', false, false, { starts: 1 }, 1, 36, true]
    expect(seen(result)).toEqual([fresh, fresh, fresh])
    expect(Symbol.for('node-code.mark') in globalThis).toBe(false)
  })

  it('is warned, once, of a module that it loads past the bundler', async () => {
    scratch.write('late.cjs', 'exports.starts = 0')
    scratch.write('data.json', '{}')
    const file = scratch.write(
      'late.mjs',
      `import { createRequire } from 'node:module'
      const load = createRequire(import.meta.url)
      export default () => void ['./late.cjs', './data', 'node:os'].map((id) => load(id))`,
    )
    const told = []
    const onWarning = (warning) => told.push(warning)
    const { warnings } = await runScenario(withEngine(isolated(pathToFileURL(file))), { onWarning })
    expect(told).toEqual([expect.stringMatching(/peer-0 used ".\/late.cjs" .* all nodes share/)])
    expect(warnings).toEqual(told)
  })

  it('has stacks that name its own file and line', async () => {
    const result = await runScenario(withEngine(engine, { until: '2h', deadline: '3h' }))
    expect(result.diagnostics[1]).toMatch(/counting-engine\.ts:11:11/)
  })
})

describe('checkDeterminism', () => {
  const check = (engine, options = {}) =>
    runScenario(withEngine(engine, one), { checkDeterminism: true, ...options })

  it('passes a run that repeats, and refuses a real runtime', async () => {
    const engine = ({ observe }) => observe('drew', Math.random())
    expect(await check(engine)).toMatchObject({ verdict: 'pass' })
    await expect(check(engine, { runtime: 'local' })).rejects.toThrow(/only runs on sim/)
  })

  it('names the first event that differs, and the likely source', async () => {
    let runs = 0
    const stateful = await check(({ observe }) => observe('run', runs++))
    expect(stateful).toMatchObject({ verdict: 'inconclusive', repeat: null })
    expect(stateful.unrepeatable).toEqual({ event: 1, source: expect.stringMatching(/module/) })
    expect(stateful.diagnostics.join('\n')).toMatch(/peer-0 run 0[^]*peer-0 run 1/)

    const escaping = await check(({ observe }) => {
      const { publicKey } = crypto.generateKeyPairSync('rsa', { modulusLength: 512 })
      observe('drew', crypto.publicEncrypt(publicKey, Buffer.from('text')))
    })
    expect(escaping.reason).toMatch(/likely source: peer-0 used RSA's random padding/)
  })
})
