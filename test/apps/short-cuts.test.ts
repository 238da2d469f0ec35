import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { scratchFolder } from '../support/scratch.js'

const EDITS = [
  { file: 'sim/modules/compile.js', from: 'nameByLanguage(made.code)', to: 'made.code' },
  { file: 'sim/random/curve-keys.js', from: "x25519: 'X25519', ed25519: 'Ed25519'", to: '' },
]

/** Runs the kad-dht example in a fresh process, with these short cuts taken out of the build. */
async function run(env, edits = []) {
  const script = `
    import { register } from 'node:module'
    import { pathToFileURL } from 'node:url'
    const hook = pathToFileURL('test/parity/switch-off.mjs').href
    for (const [at, data] of ${JSON.stringify(edits)}.entries()) register(hook + '?' + at, { data })
    const { runScenario } = await import('turncoat')
    const { verdict, traceDigest } = await runScenario('examples/apps/dht/scenario.ts', { seed: 1 })
    console.log(JSON.stringify({ verdict, traceDigest, edited: globalThis.edited }))`
  const args = ['--input-type=module', '--eval', script]
  const options = { env: { ...process.env, NODE_DISABLE_COMPILE_CACHE: '', ...env } }
  return JSON.parse((await promisify(execFile)(process.execPath, args, options)).stdout)
}

test('an application runs alike from the cache, and with no short cut', async () => {
  const env = { XDG_CACHE_HOME: scratchFolder() }
  const plain = await run({ ...env, NODE_DISABLE_COMPILE_CACHE: '1' }, EDITS)
  expect(plain).toMatchObject({ verdict: 'pass', edited: true })
  expect(readdirSync(env.XDG_CACHE_HOME)).toEqual([])

  const same = { verdict: 'pass', traceDigest: plain.traceDigest }
  expect(await run(env)).toEqual(same)
  // The bundle, and its compiled code.
  expect(readdirSync(join(env.XDG_CACHE_HOME, 'turncoat'))).toHaveLength(2)
  expect(await run(env)).toEqual(same)
})
