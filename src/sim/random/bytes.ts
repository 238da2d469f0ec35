import nodeCrypto from 'node:crypto'
import type { Random } from '../../engine/random.js'
import { unowned } from '../owner/owner.js'
import { standIn, type NodeFunction } from '../owner/stand-in.js'
import { simulatedOwner, type SimulatedOwner } from '../time/simulated-owner.js'

/**
 * Replaces a function that answers at once, and its form that takes a callback, which may be the
 * same function. `seeded` gets the real one, so that Node checks the arguments.
 */
export function seedBoth(
  syncKey: string,
  asyncKey: string,
  seeded: (
    owner: SimulatedOwner,
    args: unknown[],
    real: (...args: unknown[]) => unknown,
  ) => unknown,
  spread: (result: unknown) => unknown[] = (result) => [result],
): void {
  const realSync = Reflect.get(nodeCrypto, syncKey) as NodeFunction
  const real = (...args: unknown[]): unknown => unowned(() => realSync(...args))
  for (const key of new Set([syncKey, asyncKey])) {
    standIn(nodeCrypto, key, simulatedOwner, (owner, args, call) => {
      const callback = args.at(-1)
      if (typeof callback !== 'function' || key !== asyncKey) {
        return key === syncKey ? seeded(owner, args, real) : call.real(...args)
      }
      const results = spread(seeded(owner, args.slice(0, -1), real))
      const finish = owner.world.work.add(owner, key)
      finish(() => (callback as NodeFunction)(null, ...results))
    })
  }
}

function fill<T>(random: Random, target: T, offset: unknown = 0, size?: unknown): T {
  const view = ArrayBuffer.isView(target) ? target : new Uint8Array(target as ArrayBuffer)
  // Offset and size count elements.
  const unit = (view as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1
  const start = Number(offset) * unit
  const length = size === undefined ? view.byteLength - start : Number(size) * unit
  new Uint8Array(view.buffer, view.byteOffset + start, length).set(random.bytes(length))
  return target
}

function uuid({ random }: SimulatedOwner): string {
  const hex = Buffer.from(random.bytes(15)).toString('hex')
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12})$/, `$1-$2-4$3-${'89ab'[random.int(4)]}$4-$5`)
}

/** Makes random numbers, bytes and ids follow from the seed. */
export function installRandomBytes(): void {
  const realRandom = Math.random
  Math.random = function random() {
    return simulatedOwner()?.mathRandom.float() ?? realRandom()
  }

  seedBoth('randomBytes', 'randomBytes', ({ random }, args, real) => fill(random, real(...args)))
  // Its deprecated names are getters.
  for (const alias of ['pseudoRandomBytes', 'prng', 'rng']) {
    Reflect.defineProperty(nodeCrypto, alias, { value: nodeCrypto.randomBytes, writable: true })
  }
  seedBoth('randomFillSync', 'randomFill', ({ random }, args, real) =>
    fill(random, real(...args), args[1], args[2]),
  )
  seedBoth('randomInt', 'randomInt', ({ random }, args, real) => {
    real(...args)
    const [min, max] = (args[1] === undefined ? [0, args[0]] : args) as [number, number]
    return min + random.int(max - min)
  })
  standIn(nodeCrypto, 'randomUUID', simulatedOwner, uuid)

  // Stored plans and traces rest on these two taking as much from Math.random's stream as they give.
  const webCrypto = Object.getPrototypeOf(crypto) as object
  standIn(webCrypto, 'randomUUID', simulatedOwner, (owner) => {
    owner.mathRandom.bytes(15)
    return uuid(owner)
  })
  standIn(webCrypto, 'getRandomValues', simulatedOwner, (owner, args, { real }) => {
    const view = unowned(() => real(...args)) as ArrayBufferView
    owner.mathRandom.bytes(view.byteLength)
    return fill(owner.random, view)
  })
}
