import { z } from 'zod'
import { callback, depending, duration, isFunction, isObject } from '../../base/fields.js'
import { must, options, whole } from '../../base/fields.js'
import type { Program, ProgramReady } from '../program.js'

/** The kernel ends an argument at its first NUL, so one with a NUL cannot arrive as it was given. */
const word = must(
  'a string with no NUL character',
  (value) => typeof value === 'string' && !value.includes('\0'),
)

export const commandSchema = depending((value) =>
  Array.isArray(value) && value[0]
    ? z.array(word)
    : must("a list, such as ['./node', '--port', '7000'], as no shell splits it", () => false),
)

export const envSchema = z.record(z.string().regex(/^[^=\0]+$/), word)

/** Engines and applications dial TCP, and accept only peers whose id they know. */
export const PROGRAM_ADDRESS = /^\/ip4\/[\d.]+(\/tcp\/[1-9]\d*)\/(?:p2p|ipfs)\/([\da-z]{40,})$/i

export const addressSchema = must(
  'a multiaddr such as /ip4/HOST/tcp/PORT/p2p/PEER_ID',
  (value) => typeof value === 'string' && PROGRAM_ADDRESS.test(value),
)

const perInstance = (schema: z.ZodType): z.ZodType =>
  depending((value) => (isFunction(value) ? callback : schema))

const orPattern = (schema: z.ZodType): z.ZodType =>
  depending((value) => (value instanceof RegExp ? z.unknown() : schema))

const readyFields = options<ProgramReady>({
  port: whole(1, 65_535),
  line: orPattern(word),
  timeout: duration,
})

const readySchema = depending((value) =>
  isObject(value) && Object.keys(value).some((key) => key !== 'timeout' && value[key] !== undefined)
    ? readyFields
    : must("an object such as { port: 7000 } or { line: 'started' }", () => false),
)

/** What a program's functions return is checked when they are called. */
export const programSchema = options<Program>(
  {
    prepare: callback,
    command: perInstance(commandSchema),
    env: perInstance(envSchema),
    image: word,
    ready: readySchema,
    address: orPattern(perInstance(addressSchema)),
    onLine: callback,
    onExit: callback,
    calls: z.record(z.string(), callback),
  },
  'command',
)
