// Each probe gives the same answer on real Node and in the simulator. `early` holds copies of Node's
// functions from before Turncoat was loaded.
import { AsyncLocalStorage } from 'node:async_hooks'
import crypto from 'node:crypto'
import { once } from 'node:events'
import fs from 'node:fs'
import files from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { createHistogram } from 'node:perf_hooks'
import { Readable, Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import timers from 'node:timers'
import * as promises from 'node:timers/promises'
import { promisify } from 'node:util'
import vm from 'node:vm'
import zlib from 'node:zlib'

const require = createRequire(import.meta.url)
export const early = { setTimeout, setInterval, setImmediate, clearTimeout, clearImmediate }
const earlyPbkdf2 = crypto.pbkdf2
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
const failure = async (work) => {
  try {
    return ['no error', await work()]
  } catch ({ name, code, cause }) {
    return [name, code, String(cause)]
  }
}
const hex = (bytes) => Buffer.from(bytes).toString('hex')
const { subtle } = globalThis.crypto
const note = Buffer.from('note')

/** A probe that lets `begin` fill a list for a few milliseconds. */
const logged = (begin) => async () => {
  const log = []
  await begin((entry) => void log.push(entry))
  await sleep(8)
  await new Promise((resolve) => setImmediate(resolve))
  return log
}

export const probes = {
  'ticks, promises and microtasks that feed each other': logged((say) => {
    setTimeout(() => {
      setImmediate(say, 'immediate')
      void Promise.resolve().then(() => {
        say('promise')
        process.nextTick(() => queueMicrotask(() => process.nextTick(say, 'deep')))
      })
      queueMicrotask(() => say('microtask'))
      process.nextTick(say, 'tick')
    })
  }),
  'arguments and this': () =>
    new Promise((resolve) => {
      const timer = setTimeout(
        function (...args) {
          resolve([this === timer, args])
        },
        1,
        'a',
        'b',
      )
    }),
  'odd delays mean 1, and fractions are cut': logged((say) => {
    for (const delay of [1.9, NaN, -5, '1', undefined, null, 0])
      setTimeout(say, delay, String(delay))
  }),
  'a delay that is too long warns, and a bigint is refused': async () => {
    const [[{ name }]] = await Promise.all([once(process, 'warning'), sleep(2 ** 31)])
    return [name, (await failure(() => setTimeout(() => {}, 1n)))[0]]
  },
  'the names and fields by which libraries inspect a timer': async () => {
    const timers = [setTimeout(() => {}, 2), setInterval(() => {}, 3), setTimeout(() => {}, 4)]
    const read = () => timers.map((each) => [each._destroyed, each._idleTimeout, each._repeat])
    const before = read()
    clearTimeout(timers[2])
    await sleep(5)
    const after = read()
    clearInterval(timers[1])
    return [before, after, [timers[0], setImmediate(() => {})].map((each) => each.constructor.name)]
  },
  'a callback that is no function': () =>
    Promise.all([setTimeout, setInterval, setImmediate].map((set) => failure(() => set('code')))),
  'ref, unref and hasRef': async () => {
    const [timer, immediate] = [setTimeout(() => {}, 1), setImmediate(() => {})]
    const seen = [timer, immediate].flatMap((each) => [
      each.hasRef(),
      each.unref().hasRef(),
      each.ref().hasRef(),
    ])
    await sleep(3)
    await promises.setImmediate()
    return [...seen, timer.hasRef(), immediate.hasRef()]
  },
  'every way to clear': logged((say) => {
    clearTimeout(+setTimeout(say, 1, 'number'))
    clearInterval(`${setInterval(say, 1, 'text')}`)
    clearInterval(setTimeout(say, 1, 'crossed'))
    timers.clearImmediate(timers.setImmediate(say, 'immediate'))
    setTimeout(say, 1, 'closed').close()
    setTimeout(say, 1, 'disposed')[Symbol.dispose]()
    setImmediate(say, 'disposed immediate')[Symbol.dispose]()
    for (const nothing of [undefined, null, 0, {}]) clearTimeout(nothing)
    setTimeout(say, 1, 'kept')
  }),
  'refresh revives a timer that fired, but not one that was cleared': logged(async (say) => {
    const [fired, cleared] = [setTimeout(say, 1, 'fired'), setTimeout(say, 1, 'cleared')]
    clearTimeout(cleared)
    await sleep(4)
    for (const timer of [fired, cleared]) timer.refresh()
  }),
  'an interval that clears itself': () =>
    new Promise((resolve) => {
      let count = 0
      setInterval(function () {
        if (++count < 3) return
        clearInterval(this)
        setTimeout(() => resolve(count), 5)
      }, 1)
    }),
  'copies from before Turncoat was loaded': logged(async (say) => {
    early.clearTimeout(early.setTimeout(say, 1, 'old, old'))
    clearTimeout(early.setTimeout(say, 1, 'old, new'))
    early.clearTimeout(setTimeout(say, 1, 'new, old'))
    early.clearImmediate(early.setImmediate(say, 'immediate old, old'))
    early.clearImmediate(setImmediate(say, 'immediate new, old'))
    await new Promise((resolve) => early.setImmediate(resolve, say('immediate')))
    let count = 0
    await new Promise((resolve) => {
      const timer = early.setInterval(
        (word) => (say(word), ++count === 2 && resolve(clearInterval(timer))),
        1,
        'beat',
      )
    })
  }),
  'promise timers': async () => {
    const beats = []
    for await (const beat of promises.setInterval(1, 'beat')) if (beats.push(beat) === 3) break
    return [
      beats,
      await promises.setTimeout(1, 'a'),
      await promises.setTimeout(1, 'b', { ref: true }),
      await promises.setImmediate('c'),
      await promisify(setTimeout)(1, 'd'),
      await promisify(setImmediate)('e'),
      await promises.scheduler.wait(1),
      await promises.scheduler.yield(),
    ]
  },
  'aborted promise timers': async () => {
    const controller = new AbortController()
    const { signal } = controller
    setTimeout(() => controller.abort('enough'), 2)
    return Promise.all([
      failure(() => promises.setTimeout(60_000, 0, { signal })),
      failure(() => promises.scheduler.wait(60_000, { signal })),
      failure(() => promises.setInterval(60_000, 0, { signal }).next()),
      failure(() => promises.setImmediate(0, { signal: AbortSignal.abort('before') })),
      failure(() => promises.setTimeout(1, 0, { signal: 'none' })),
    ])
  },
  'AbortSignal.timeout': async () => {
    const signal = AbortSignal.timeout(2)
    await Promise.all([once(signal, 'abort'), sleep(4)])
    return [signal.reason.name, await failure(() => AbortSignal.timeout(-1))]
  },
  'AsyncLocalStorage crosses timers and real work': async () => {
    const storage = new AsyncLocalStorage()
    const through = (start) =>
      new Promise((resolve) => storage.run('kept', start, () => resolve(storage.getStore())))
    const ways = [
      setTimeout,
      setImmediate,
      early.setTimeout,
      (done) => fs.stat('.', done),
      (done) => crypto.randomBytes(1, done),
      (done) => zlib.gzip(note, done),
    ]
    const seen = await Promise.all(ways.map(through))
    storage.disable()
    return seen
  },
  Date: () => {
    class Day extends Date {}
    return [
      Date.name,
      Date.length,
      typeof Date(),
      new Date(0).toISOString(),
      new Date(2020, 1).getMonth(),
      new Day() instanceof Date,
      new Day() instanceof Day,
      new Date().constructor === Date,
      Date.UTC(2000),
      Number.isInteger(Date.now()),
      String(new Date(undefined)),
    ]
  },
  'all clocks move together': async () => {
    const read = () => [
      Date.now(),
      +new Date(),
      performance.now(),
      performance.mark('m').startTime,
      process.uptime() * 1e3,
      Number(process.hrtime.bigint()) / 1e6,
    ]
    const [before, since] = [read(), process.hrtime()]
    await sleep(12)
    const [seconds, nanoseconds] = process.hrtime(since)
    const passed = [
      ...read().map((ms, at) => ms - before[at]),
      seconds * 1e3 + nanoseconds / 1e6,
      performance.measure('since', 'm').duration + 12,
    ]
    return [
      passed.map((ms) => ms >= 10),
      Math.abs(performance.timeOrigin + performance.now() - Date.now()) < 1000,
    ]
  },
  'a vm context shares the clock, and shows nothing new': async () => {
    const [context, own] = [vm.createContext({ a: 1 }), { Date: { now: () => 7 } }]
    return [
      Math.abs(vm.runInContext('new Date() - 0', context) - Date.now()) < 1000,
      vm.runInContext('[typeof Date(), new Date(0).constructor === Date].join()', context),
      Object.keys(context),
      vm.runInNewContext('Date.now()', own),
      vm.runInNewContext('a', Object.freeze({ a: 2 })),
      await failure(() => vm.runInContext('1', {})),
    ]
  },
  'meters of time': async () => {
    await sleep(1)
    const [histogram, before] = [createHistogram(), performance.eventLoopUtilization()]
    histogram.recordDelta()
    await sleep(50)
    histogram.recordDelta()
    const { idle, active, utilization } = performance.eventLoopUtilization(before)
    return [histogram.count, histogram.max > 4e7, idle + active > 40, active >= 0, utilization <= 1]
  },
  'a date format with no date shows the present one': () => {
    const format = new Intl.DateTimeFormat('en', { dateStyle: 'short' })
    const partsOf = (...date) => JSON.stringify(format.formatToParts(...date))
    const before = Date.now()
    const [text, parts] = [format.format(), partsOf()]
    const either = [before, Date.now()]
    return [
      either.map(format.format).includes(text),
      either.map((ms) => partsOf(ms)).includes(parts),
      format.format(86_400_000 * 400.5),
    ]
  },
  'a message channel delivers in order, and long before a timer': async () => {
    const [{ port1, port2 }, inner] = [new MessageChannel(), new MessageChannel()]
    const seen = []
    const late = setTimeout(() => seen.push('timer'), 60_000)
    port2.postMessage('early')
    await sleep(1)
    const start = performance.now()
    port1.onmessage = ({ data, ports }) => {
      seen.push([data, ports.length])
      if (data === 'early') port1.postMessage('back')
    }
    port2.on('message', (data) => {
      port2.postMessage(data, [inner.port1])
      port2.close()
    })
    await new Promise((resolve) => port1.once('close', resolve))
    clearTimeout(late)
    inner.port2.close()
    return [seen, performance.now() - start < 30_000]
  },
  'a loop that polls with immediates sees time pass': async () => {
    let done = false
    setTimeout(() => (done = true), 2)
    while (!done) await promises.setImmediate()
    return done
  },
  streams: async () => {
    const seen = []
    const slow = new Writable({
      objectMode: true,
      highWaterMark: 1,
      write: (item, _, next) => setTimeout(next, 1, void seen.push(item)),
    })
    await pipeline(
      Readable.from([1, 2, 3]).map((n) => n * 2),
      slow,
    )
    return [seen, await new Blob(['blob']).text(), await new Response('body').text()]
  },
  zlib: async () => [
    String(await promisify(zlib.gunzip)(await promisify(zlib.gzip)('x'.repeat(100_000)))).length,
    await text(
      Readable.from(['a', 'b'])
        .pipe(zlib.createBrotliCompress())
        .pipe(zlib.createBrotliDecompress()),
    ),
    await failure(() => promisify(zlib.inflate)(note)),
  ],
  'thread-pool crypto': async () => [
    hex(await promisify(crypto.scrypt)('a', 'b', 8, { N: 16 })),
    hex(await promisify(earlyPbkdf2)('a', 'b', 10, 8, 'sha256')),
    hex(await promisify(crypto.hkdf)('sha256', 'a', 'b', 'c', 8)),
    hex(await subtle.digest('SHA-256', note)),
    await failure(() => subtle.digest('none', note)),
  ],
  'random values have their shape': async () => [
    crypto.randomBytes(5).length,
    (await promisify(crypto.randomBytes)(3)).length,
    [...crypto.randomFillSync(new Uint32Array(3), 1, 1)].map(Boolean),
    (await promisify(crypto.randomFill)(new ArrayBuffer(4))).byteLength,
    crypto.randomInt(7, 8),
    await promisify(crypto.randomInt)(1),
    [crypto.randomUUID(), globalThis.crypto.randomUUID()].map((id) =>
      /^.{8}-.{4}-4.{3}-[89ab].{3}-.{12}$/.test(id),
    ),
    crypto.checkPrimeSync(crypto.generatePrimeSync(64)),
    await failure(() => crypto.randomBytes(-1)),
    await failure(() => crypto.getRandomValues(new Float32Array(1))),
  ],
  'new keys sign and verify': async () => {
    const curves = ['P-256', 'secp256k1', 'P-384', 'P-521'].map((namedCurve) => [
      'ec',
      { namedCurve },
      'sha512',
    ])
    const kinds = [['ed25519'], ['ed448'], ['rsa', { modulusLength: 768 }, 'sha256'], ...curves]
    const pem = { privateKeyEncoding: { type: 'pkcs8', format: 'pem' } }
    const verified = []
    for (const [type, options, hash] of kinds) {
      const { publicKey, privateKey } = await promisify(crypto.generateKeyPair)(type, {
        ...options,
        ...pem,
      })
      verified.push(crypto.verify(hash, note, publicKey, crypto.sign(hash, note, privateKey)))
    }
    return verified
  },
  'a signature made piece by piece': () => {
    const { publicKey, privateKey } = crypto.generateKeyPairSync('ec', { namedCurve: 'P-384' })
    const sign = crypto.createSign('RSA-SHA256').update('6e6f', 'hex')
    sign.end('te')
    const signature = sign.sign({ key: privateKey, dsaEncoding: 'ieee-p1363' }, 'base64')
    const key = { key: publicKey, dsaEncoding: 'ieee-p1363' }
    return crypto.verify('sha256', note, key, Buffer.from(signature, 'base64'))
  },
  'a Diffie-Hellman group agrees on a secret': () => {
    const [a, b] = [0, 1].map(() => crypto.getDiffieHellman('modp14'))
    const [fromA, fromB] = [a.generateKeys(), b.generateKeys()]
    return [a.getPrime('hex'), hex(a.computeSecret(fromB)) === hex(b.computeSecret(fromA))]
  },
  'new keys agree on a secret': () => {
    const [a, b] = [0, 1].map(() => crypto.generateKeyPairSync('x25519'))
    const [c, d] = [0, 1].map(() => crypto.createECDH('prime256v1'))
    const shared = (own, other) =>
      hex(crypto.diffieHellman({ privateKey: own.privateKey, publicKey: other.publicKey }))
    const [fromC, fromD] = [c.generateKeys(), d.generateKeys('hex', 'compressed')]
    return [
      shared(a, b) === shared(b, a),
      fromD.length,
      hex(c.computeSecret(fromD, 'hex')) === hex(d.computeSecret(fromC)),
    ]
  },
  'Web Crypto keys': async () => {
    const ecdsa = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
    const pair = await subtle.generateKey(ecdsa, false, ['sign', 'verify'])
    const secret = await subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, true, ['sign'])
    const signature = await subtle.sign(ecdsa, pair.privateKey, note)
    const facts = [pair.privateKey, pair.publicKey, secret].map(
      ({ type, algorithm, extractable, usages }) => [
        type,
        algorithm.name,
        algorithm.length,
        extractable,
        usages,
      ],
    )
    return [facts, await subtle.verify(ecdsa, pair.publicKey, signature, note)]
  },
  files: async (folder) => {
    const [a, b] = ['a', 'b'].map((name) => join(folder, name))
    await Promise.all([
      files.writeFile(a, Readable.from(['one', 'two'])),
      promisify(fs.writeFile)(b, 'x'),
    ])
    const sizes = await Promise.all(
      [a, b].map(async (file) => (await promisify(fs.stat)(file)).size),
    )
    const handle = await files.open(a)
    const { bytesRead } = await handle.read(Buffer.alloc(4))
    await handle.close()
    const names = []
    for await (const { name } of await files.opendir(folder)) names.push(name)
    return [
      sizes,
      bytesRead,
      names.sort(),
      await text(fs.createReadStream(a)),
      await (await fs.openAsBlob(a)).text(),
      await failure(() => files.readFile(join(folder, 'none'))),
    ]
  },
  WebAssembly: async () => {
    const empty = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0)
    const served = (type) => new Response(empty, { headers: { 'content-type': type } })
    return [
      Object.keys(await WebAssembly.instantiate(empty)).sort(),
      (await failure(() => WebAssembly.compile(note)))[0],
      Object.keys(await WebAssembly.instantiateStreaming(served('application/wasm'))).sort(),
      await failure(() => WebAssembly.compileStreaming(served('text/plain'))),
    ]
  },
  'import() of a module that is not loaded yet': async (folder) => {
    fs.writeFileSync(join(folder, 'inner.mjs'), 'export const answer = 42')
    fs.writeFileSync(join(folder, 'outer.mjs'), "export * from './inner.mjs'")
    return (await import(join(folder, 'outer.mjs'))).answer
  },
  LevelDB: async (folder) => {
    const db = require('leveldown')(folder)
    const call = (name, ...args) => promisify(db[name]).call(db, ...args)
    await call('open')
    await Promise.all([call('put', 'a', '1'), call('put', 'b', '2')])
    const found = [String(await call('get', 'b')), (await failure(() => call('get', 'c')))[0]]
    await call('close')
    return found
  },
}
