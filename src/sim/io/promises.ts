import fs from 'node:fs'
import files from 'node:fs/promises'
import { promised } from '../../base/deadline.js'
import { unowned } from '../owner/owner.js'
import { standIn } from '../owner/stand-in.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'

/**
 * Does real work that ends in a promise, and settles the result in its turn. `alone` puts off its
 * start until earlier work has ended, for work whose outcome could depend on that.
 */
export function gate(
  owner: SimulatedOwner,
  what: string,
  work: () => unknown,
  alone = false,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const start = (): void =>
      unowned(() => {
        promised(work).then(
          (value) => finish(() => resolve(value)),
          (error: unknown) => finish(reject.bind(undefined, error)),
        )
      })
    const finish = owner.world.work.add(owner, what, alone ? start : undefined)
    if (!alone) start()
  })
}

function gateMethods(api: object, name: string, keys: string[]): void {
  for (const key of keys) {
    standIn(api, key, simulatedOwner, (owner, args, { real }) =>
      gate(owner, `${name}.${key}`, () => real(...args)),
    )
  }
}

const HANDLE_METHODS =
  'appendFile chmod chown close datasync read readFile readv stat sync truncate utimes write writeFile writev'

/** A stream or generator as an argument is the owner's code, and must not run as real work. */
const isLazy = (value: unknown): boolean =>
  value instanceof Object && (Symbol.asyncIterator in value || 'next' in value)

function gateFiles(api: object, keys: string[]): void {
  for (const key of keys) {
    standIn(api, key, simulatedOwner, (owner, args, { real }) => {
      if (args.some(isLazy)) return real(...args)
      const work = async (): Promise<unknown> => {
        const result = await real(...args)
        if (key === 'open') gateFiles(result as object, HANDLE_METHODS.split(' '))
        return result
      }
      return gate(owner, `fs.${key}`, work, true)
    })
  }
}

function gateWebAssembly(wasm: object): void {
  gateMethods(wasm, 'WebAssembly', ['compile', 'instantiate'])
  for (const key of ['compileStreaming', 'instantiateStreaming']) {
    // The response may be fed by the owner's code, so it is read first, under virtual time.
    standIn(wasm, key, simulatedOwner, async (owner, [source, ...rest], { real }) => {
      const given: unknown = await source
      const body = given instanceof Response && (await given.arrayBuffer())
      return gate(owner, `WebAssembly.${key}`, () =>
        real(body ? new Response(body, given) : given, ...rest),
      )
    })
  }
}

/** Gates the functions of Node that do real work and return a promise. */
export function installPromiseGates(): void {
  const subtle = Object.getPrototypeOf(crypto.subtle) as object
  gateMethods(subtle, 'crypto.subtle', Object.keys(subtle))
  const wasm = Reflect.get(globalThis, 'WebAssembly') as object | undefined
  if (wasm) gateWebAssembly(wasm)
  // A blob that stays on disk would be read later, by a route that cannot be seen.
  standIn(fs, 'openAsBlob', simulatedOwner, (owner, args, { real }) =>
    gate(owner, 'fs.openAsBlob', async () => {
      const blob = (await real(...args)) as Blob
      return new Blob([await blob.arrayBuffer()], { type: blob.type })
    }),
  )
  // The others return async iterators.
  gateFiles(
    files,
    Object.keys(files).filter((key) => key !== 'watch' && key !== 'glob'),
  )
}
