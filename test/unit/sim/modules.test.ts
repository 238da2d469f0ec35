import { existsSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync } from 'node:fs'
import { utimesSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { bundle } from '../../../src/sim/modules/bundle.js'
import { compileModule } from '../../../src/sim/modules/fresh-module.js'
import { nameByLanguage } from '../../../src/sim/modules/names.js'
import { unbundledStack } from '../../../src/sim/owner/caller.js'
import { useScratch } from '../../support/scratch.js'

const scratch = useScratch()
let count = 0
afterEach(() => void vi.unstubAllEnvs())

/** Writes files into a new folder, and gives the path of each. */
function project(files) {
  const folder = join(scratch.folder, String(count++))
  const at = (name) => join(folder, name)
  const put = (name, text) => {
    mkdirSync(dirname(at(name)), { recursive: true })
    writeFileSync(at(name), text)
  }
  for (const [name, text] of Object.entries(files)) put(name, text)
  return { at, put }
}

describe('the names of functions', () => {
  const FUNCTIONS = `
    const twin = () => 1
    function declared() {}
    class Thing { field = () => 2; static made = function () {} }
    function nested(given = () => 3) {
      const twin = async (a) => {
        const inner = function* () {
          yield a
        }
        return inner
      }
      const one = () => 4, two = () => 5
      let late
      late = () => ({ a: 1, b: 2 })
      const text = () => \`
}, "text")\`
      const object = { key: () => 6, 'odd key': () => 7, ['__proto__']: () => 8, own: function mine() {} }
      return [given, twin, one, two, late, text, ...Object.values(object)]
    }
    export const all = [twin, declared, Thing, new Thing().field, Thing.made, ...nested()]`

  it('are those of the source, though modules use the same ones', async () => {
    const { at } = project({
      'a.mjs': FUNCTIONS,
      'b.mjs': FUNCTIONS,
      'app.mjs': `import * as a from './a.mjs'; import * as b from './b.mjs'
        export const all = [...a.all, ...b.all]`,
    })
    const { all } = await (await compileModule(at('app.mjs')))()
    const unbundled = new Function(FUNCTIONS.replace('export const all =', 'return'))()
    const names = unbundled.map(({ name }) => name)
    expect(all.map(({ name }) => name)).toEqual([...names, ...names])
    expect((await all[6]()).name).toBe('inner')
    expect(all[10]()).toBe(unbundled[10]())
  })

  it('are right where the layout misleads', async () => {
    const source = `const first = (a) => a
      export const { key } = first({ key: () => 1 }, 'key')`
    const { at } = project({ 'app.mjs': source })
    const { key } = await (await compileModule(at('app.mjs')))()
    expect([key.name, key()]).toEqual(['key', 1])
  })

  it('cost no call where a closure is made', async () => {
    const { at } = project({
      'app.mjs': `export function make(a) {
        const short = () => a
        const make = () => { a++; return a }
        return {
          short,
          make,
          key: async () => a,
        }
      }`,
    })
    const { code } = await bundle(at('app.mjs'))
    expect(code.match(/\*\/ __name\(/g)).toHaveLength(3)
    expect(nameByLanguage(code)).not.toContain('*/ __name(')
    expect(nameByLanguage(code).split('\n')).toHaveLength(code.split('\n').length)
  })
})

describe('the cache of bundles', () => {
  const FILES = {
    'src/app.ts': `export { word } from 'outer'; export { own } from './own'`,
    'src/own.js': `export const own = 'mine'`,
    'node_modules/outer/package.json': '{ "main": "index.js" }',
    'node_modules/outer/index.js': `export { word } from '@scope/inner'`,
    'node_modules/outer/other.js': `export const word = 'changed'`,
    'store/node_modules/first/index.js': `export const word = 'original'`,
    'store/node_modules/second/index.js': `export const word = 'changed'`,
    'node_modules/@scope/keep': '',
  }
  const CHANGED = `export const word = 'changed' `

  /** A project whose bundle is in the cache. Only files that have settled are cached. */
  async function cached() {
    const { at, put } = project(FILES)
    vi.stubEnv('XDG_CACHE_HOME', at('cache'))
    symlinkSync(at('store/node_modules/first'), at('node_modules/@scope/inner'))
    vi.setSystemTime(Date.now() + 60_000)
    onTestFinished(() => void vi.useRealTimers())
    const made = await bundle(at('src/app.ts'))
    const [entry] = readdirSync(at('cache/turncoat'))
    return { at, put, made, entry: at(`cache/turncoat/${entry}`) }
  }

  it('gives the same bundle without making it again', async () => {
    const { at, made, entry } = await cached()
    const { ino } = statSync(entry)
    mkdirSync(at('node_modules/.vite-temp'))
    expect(await bundle(at('src/app.ts'))).toEqual(made)
    expect(statSync(entry).ino).toBe(ino)
  })

  it.each(
    Object.entries({
      'own file': ({ put }) => put('src/own.js', `export const own = 'changed'`),
      'own file that hides another': ({ put }) => put('src/own.ts', `export const own = 'changed'`),
      'tsconfig.json': ({ put }) => {
        const paths = { outer: ['./node_modules/outer/other.js'] }
        put('tsconfig.json', JSON.stringify({ compilerOptions: { paths } }))
      },
      'installed file of the same size and time': ({ at, put }) => {
        const file = 'store/node_modules/first/index.js'
        const { atimeMs, mtimeMs } = statSync(at(file))
        put(file, CHANGED)
        utimesSync(at(file), atimeMs / 1000, mtimeMs / 1000)
      },
      manifest: ({ put }) => put('node_modules/outer/package.json', '{ "main": "other.js" }'),
      'nearer package': ({ put }) =>
        put('node_modules/outer/node_modules/@scope/inner/index.js', CHANGED),
      link: ({ at }) => {
        rmSync(at('node_modules/@scope/inner'))
        symlinkSync(at('store/node_modules/second'), at('node_modules/@scope/inner'))
      },
    }),
  )('notices a new %s', async (_, change) => {
    const files = await cached()
    expect(files.made.code).not.toContain('changed')
    change(files)
    expect((await bundle(files.at('src/app.ts'))).code).toContain('changed')
  })

  it('does without an entry that is damaged, or a folder that it cannot write', async () => {
    const { at, put, made, entry } = await cached()
    writeFileSync(entry, 'rubbish')
    expect(await bundle(at('src/app.ts'))).toEqual(made)
    rmSync(dirname(entry), { recursive: true })
    put('cache/turncoat', 'a file')
    expect(await bundle(at('src/app.ts'))).toEqual(made)
  })

  it('keeps nothing made of files that have only just changed', async () => {
    const { at } = project({ ...FILES, 'node_modules/@scope/inner/index.js': CHANGED })
    vi.stubEnv('XDG_CACHE_HOME', at('cache'))
    vi.setSystemTime(statSync(at('node_modules/@scope/inner/index.js')).ctimeMs)
    onTestFinished(() => void vi.useRealTimers())
    await bundle(at('src/app.ts'))
    expect(existsSync(at('cache/turncoat'))).toBe(false)
  })
})

describe('copies of a module', () => {
  const counter = 'let count = 0; export const next = () => ++count'
  const { at } = project({
    'app.mjs': `import './first.mjs'
      import * as plain from 'plain'; import common from 'common'; import * as user from 'user'
      import * as mortice from 'mortice'; import * as own from './own.mjs'
      const counters = { plain, common, user, mortice, own, late: await import('late') }
      export const counts = Object.fromEntries(Object.entries(counters).map(([k, c]) => [k, c.next()]))
      export const { ready, stack } = plain
      export const ownStack = () => new Error().stack`,
    'first.mjs': 'Math.readyForTest = true',
    'own.mjs': counter,
    'node_modules/plain/index.js': `${counter}
      export const ready = Math.readyForTest; delete Math.readyForTest
      export const stack = () => new Error().stack`,
    'node_modules/common/index.js': 'let count = 0; exports.next = () => ++count',
    'node_modules/late/index.js': `await 0; ${counter}`,
    'node_modules/user/index.js': `export { next } from 'store'`,
    'node_modules/store/index.js': counter,
    'node_modules/mortice/index.js': counter,
  })
  const FRESH = { plain: 1, common: 1, user: 1, mortice: 1, own: 1, late: 1 }

  async function secondCopy(sharing, runs) {
    onTestFinished(() => void delete Math.readyForTest)
    const copy = await compileModule(at('app.mjs'), sharing)
    return (await Promise.all(runs.map((run) => copy(run))))[1]
  }
  const run = {}

  it('share no package unless told to, and none between runs', async () => {
    expect((await secondCopy(undefined, [run, run])).counts).toEqual(FRESH)
    expect((await secondCopy({ except: [] }, [{}, {}])).counts).toEqual(FRESH)
    expect((await secondCopy({ except: [] }, [undefined, undefined])).counts).toEqual(FRESH)
  })

  it('share all packages but the excepted ones, and load in the usual order', async () => {
    const shared = { ...FRESH, plain: 2, common: 2, late: 2 }
    expect((await secondCopy({ except: [] }, [run, run])).counts).toEqual({ ...shared, user: 2 })
    const { counts, ready, stack, ownStack } = await secondCopy({ except: ['store'] }, [run, run])
    expect({ counts, ready }).toEqual({ counts: shared, ready: true })
    expect(unbundledStack(stack())).toMatch(/plain[\\/]index\.js:3:/)
    expect(unbundledStack(ownStack())).toMatch(/app\.mjs:7:/)
  })

  it('are their own even if the module is an installed one', async () => {
    const copy = await compileModule(at('node_modules/store/index.js'), { except: [] })
    expect([(await copy(run)).next(), (await copy(run)).next()]).toEqual([1, 1])
  })

  it('refuse to except a package that is not imported', async () => {
    await expect(compileModule(at('app.mjs'), { except: ['stor'] })).rejects.toThrow(
      /excepts "stor", which the application does not import; did you mean "store"/,
    )
  })
})
