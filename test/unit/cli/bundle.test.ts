import { execFileSync } from 'node:child_process'
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { runCli, turncoat } from '../../support/cli.js'
import { scratchFolder, useScratch } from '../../support/scratch.js'
import { CodeCache } from '../../../src/base/code-cache.js'

const LIST_ERRORS = `
  const all = { ...(await import('turncoat')), ...(await import('turncoat/node')) }
  const errors = Object.entries(all).filter(([, value]) => value.prototype instanceof Error)
  console.log(JSON.stringify([import.meta.resolve('turncoat'), errors.map(([key, { name }]) => [key, name])]))`

it('gives errors their own names in the bundle that nodes run', () => {
  const flags = ['--conditions=turncoat-bundle', '--input-type=module', '--eval', LIST_ERRORS]
  const [file, errors] = JSON.parse(execFileSync(process.execPath, flags, { encoding: 'utf8' }))
  expect(file).toMatch(/bundle\/index\.js$/)
  // libp2p has one of this name too, so the bundler renames one of the two.
  expect(errors).toContainEqual(['TimeoutError', 'TimeoutError'])
  expect(errors.filter(([key, name]) => key !== name)).toEqual([])
})

it('searches from the folder that becomes an image, which has no node_modules', () => {
  const folder = scratchFolder()
  expect(turncoat('compose', 'hotstuff', '--out', folder).status).toBe(0)
  const command = [
    '--conditions=turncoat-bundle',
    join(folder, 'app/dist/bundle/main.js'),
    ...'explore hotstuff --runs 5 --workers 1 --json'.split(' '),
  ]
  const printed = execFileSync(process.execPath, command, { cwd: folder, encoding: 'utf8' })
  expect(JSON.parse(printed)).toMatchObject({ runs: 5, verdict: 'pass' })
})

describe('the command', () => {
  const { folder, write } = useScratch()
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(resolve('.'), join(folder, 'node_modules/turncoat'))

  // Only the copy that runs the engine throws this class. A second copy would fail the run.
  const scenarioOf = (imports) => `${imports}
    const peer = (context) => {
      try {
        context.network.register('none', () => {})
      } catch (error) {
        if (!(error instanceof api.UnknownChannelError)) throw error
        context.observe('same')
      }
    }
    const protocol = api.defineProtocol({
      name: 'p', messages: api.defineMessages({}), channels: {}, roles: { peer },
    })
    const scenario = api.defineScenario({
      name: 'copies', runtime: 'sim', protocol, nodes: { peer: { count: 1 } },
      until: api.observed('same'),
    })\n`
  const esm = (from) => `${scenarioOf(`import * as api from '${from}'`)}export default scenario`
  write('helper.mjs', "export * from 'turncoat'")

  it.each([
    ['plain.ts', esm('turncoat')],
    ['helped.ts', esm('./helper.mjs')],
    ['by-path.mjs', esm(pathToFileURL('dist/index.js'))],
    ['common.cjs', `${scenarioOf("const api = require('turncoat')")}module.exports = scenario`],
  ])('gives %s the copy of Turncoat that runs it', (name, text) => {
    expect(turncoat('run', write(name, text)).stdout).toMatch(/^PASS/)
  })

  it("gives that copy to a sweep's threads too", () => {
    const file = write('swept.mjs', esm('turncoat'))
    expect(turncoat('run', file, '--seed', '1-2', '--workers', '2').status).toBe(0)
  })

  it('gives the same result and stack from the bundle, from its cache and unbundled', () => {
    const file = write('throws.ts', esm('turncoat').replace('!(error', '(error'))
    const XDG_CACHE_HOME = scratchFolder()
    const run = (env) => {
      const { stdout } = runCli(['run', file, '--json'], { env: { XDG_CACHE_HOME, ...env } })
      const { verdict, traceDigest, diagnostics } = JSON.parse(stdout)
      const places = diagnostics.slice(1, 5).map((line) => /[\w-]+\.[jt]s:\d+/.exec(line)[0])
      return { verdict, traceDigest, places }
    }
    const cacheFiles = () => {
      const cache = join(XDG_CACHE_HOME, 'turncoat')
      return readdirSync(cache).map((name) => statSync(join(cache, name)).ino)
    }
    const plain = run({ TURNCOAT_UNBUNDLED: '1' })
    expect(plain).toMatchObject({ verdict: 'fail', traceDigest: expect.any(String) })
    expect(run()).toEqual(plain)
    const written = cacheFiles()
    expect(written).toHaveLength(1)
    expect(run()).toEqual(plain)
    // A cache that V8 had refused would have been replaced.
    expect(cacheFiles()).toEqual(written)
  })
})

describe('the code cache', () => {
  const compiled = { code: Buffer.from('code'), modules: Buffer.of(1, 0) }
  const cacheOf = (source, key = 'key') => new CodeCache(key, Buffer.from(source))
  function filled() {
    const home = scratchFolder()
    vi.stubEnv('XDG_CACHE_HOME', home)
    onTestFinished(() => void vi.unstubAllEnvs())
    cacheOf('one').write(() => compiled)
    expect(cacheOf('one').read()).toEqual(compiled)
    return join(home, 'turncoat')
  }

  it('is not used for another source of the same length, or when it is damaged', () => {
    const folder = filled()
    expect(cacheOf('two').read()).toBeUndefined()
    const file = join(folder, readdirSync(folder)[0])
    writeFileSync(file, readFileSync(file, 'latin1').replace('code', 'cope'), 'latin1')
    expect(cacheOf('one').read()).toBeUndefined()
  })

  it('is neither read nor written in a folder that others can write to', () => {
    const folder = filled()
    chmodSync(folder, 0o777)
    expect(cacheOf('one').read()).toBeUndefined()
    cacheOf('one', 'other').write(() => compiled)
    expect(readdirSync(folder)).toHaveLength(1)
  })

  it('keeps a bounded number of files', () => {
    const folder = filled()
    for (let key = 0; key < 20; key++) cacheOf('one', String(key)).write(() => compiled)
    expect(readdirSync(folder)).toHaveLength(16)
  })

  it('is done without where its folder cannot be made', () => {
    const folder = filled()
    vi.stubEnv('XDG_CACHE_HOME', join(folder, readdirSync(folder)[0]))
    cacheOf('one').write(() => compiled)
    expect(cacheOf('one').read()).toBeUndefined()
  })
})
