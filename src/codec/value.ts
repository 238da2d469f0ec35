// A value is what a message, an observation or a stored record can hold: undefined, null, a
// boolean, a number, a bigint, text, bytes, and lists and plain objects of values. A field that is
// undefined counts as absent, and a Buffer as its bytes.
import { types } from 'node:util'
import { formatPath, type Path } from '../base/text.js'
import { BadBodyError } from './errors.js'

/** How many lists and objects may lie inside one another. */
export const NESTING_MAX = 64

type Fields = Record<string, unknown>

const INSTEAD: Readonly<Record<string, string>> = {
  Map: 'write [...map] or Object.fromEntries(map)',
  Set: 'write [...set]',
  Date: 'write date.getTime()',
  Promise: 'await it first',
  ArrayBuffer: 'write new Uint8Array(buffer)',
}

/** Thrown from inside a value. Each list and object on the way out adds its part of the path. */
class Refusal extends Error {
  readonly steps: { key: string | number; holder: object }[] = []
}

/** Whether it was written as `{ ... }` or has no prototype, in this realm or a test runner's. */
export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Reflect.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return true
  return Reflect.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf')
}

/** A quick test for the usual: a list or an object as a literal makes it, with nothing stuck on. */
export function isBare(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype === Object.prototype) return Object.getOwnPropertySymbols(value).length === 0
  return prototype === Array.prototype && Object.keys(value).length === (value as unknown[]).length
}

function refuseInstance(value: object): never {
  const { name = '' } = Object(value.constructor) as { name?: string }
  if (name === '' || name === 'Object') throw new Refusal('inherits fields; write { ...object }')
  const instead = ArrayBuffer.isView(value)
    ? 'write [...array], or use a Uint8Array'
    : 'give its content as text, bytes or a plain object'
  throw new Refusal(`is an instance of ${name}; ${INSTEAD[name] ?? instead}`)
}

function checkText(text: string): string {
  if (text.isWellFormed()) return text
  throw new Refusal(
    'holds half of a surrogate pair, which UTF-8 cannot; cut text at whole characters',
  )
}

function copyItem(holder: object, key: string | number, depth: number): unknown {
  try {
    const item = (holder as Fields)[typeof key === 'string' ? checkText(key) : key]
    if (item === undefined && !(key in holder)) throw new Refusal('is a hole; fill it with null')
    return copy(item, depth + 1)
  } catch (error) {
    if (error instanceof Refusal) error.steps.unshift({ key, holder })
    throw error
  }
}

function copyList(list: unknown[], depth: number): unknown[] {
  if (!Array.isArray(Reflect.getPrototypeOf(list))) refuseInstance(list)
  const items: unknown[] = []
  while (items.length < list.length) items.push(copyItem(list, items.length, depth))
  const extra = Object.keys(list)[items.length]
  if (extra !== undefined) throw new Refusal(`is a list with the field "${extra}"; write [...list]`)
  return items
}

function copyFields(object: Fields, depth: number): Fields {
  const fields: Fields = {}
  for (const key of Object.keys(object)) {
    const value = copyItem(object, key, depth)
    if (value === undefined) continue
    if (key !== '__proto__') fields[key] = value
    else
      Object.defineProperty(fields, key, {
        value,
        enumerable: true,
        writable: true,
        configurable: true,
      })
  }
  const isField = (key: symbol): boolean => Object.prototype.propertyIsEnumerable.call(object, key)
  if (Object.getOwnPropertySymbols(object).some(isField)) throw new Refusal('has a symbol as a key')
  return fields
}

function copy(value: unknown, depth: number): unknown {
  if (typeof value === 'string') return checkText(value)
  if (typeof value === 'function' || typeof value === 'symbol') {
    throw new Refusal(`is a ${typeof value}`)
  }
  if (typeof value !== 'object' || value === null) return value
  if (types.isUint8Array(value)) return new Uint8Array(value)
  if (depth >= NESTING_MAX) throw new Refusal(`is nested more than ${NESTING_MAX} deep`)
  if (Array.isArray(value)) return copyList(value, depth)
  return isPlainObject(value) ? copyFields(value, depth) : refuseInstance(value)
}

function describe({ steps, message }: Refusal): string {
  const seen = new Set<object>()
  const cycleAt = steps.findIndex(({ holder }) => seen.size === seen.add(holder).size)
  const path = steps.slice(0, cycleAt < 0 ? 12 : cycleAt).map(({ key }) => key)
  const subject = path.length === 0 ? 'it' : formatPath(path)
  return `${subject} ${cycleAt < 0 ? message : 'refers back to what holds it'}`
}

/**
 * A copy that shares nothing with the original. What is no value gets a `BadBodyError` with its
 * path, after `what`.
 */
export function copyValue<T>(value: T, what = 'bad value'): T {
  try {
    return copy(value, 0) as T
  } catch (error) {
    throw error instanceof Refusal ? new BadBodyError(`${what}: ${describe(error)}`) : error
  }
}

/** A quicker `copyValue`, for what has been decoded and so needs no check. */
export function copyDecoded<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(copyDecoded) as T
  if (value instanceof Uint8Array) return new Uint8Array(value) as T
  const fields = { ...value } as Fields
  for (const key in fields) {
    const field = fields[key]
    if (typeof field === 'object' && Object.hasOwn(fields, key)) fields[key] = copyDecoded(field)
  }
  return fields as T
}

/** The path of a place where two values differ, or undefined if they are the same. */
export function findDifference(one: unknown, other: unknown): Path | undefined {
  if (one === other || Object.is(one, other)) return undefined
  if (types.isUint8Array(one)) {
    return types.isUint8Array(other) && Buffer.compare(one, other) === 0 ? undefined : []
  }
  let keys: Iterable<string | number>
  if (Array.isArray(one) && Array.isArray(other) && one.length === other.length) keys = one.keys()
  else if (isPlainObject(one) && isPlainObject(other)) keys = Object.keys({ ...one, ...other })
  else return []
  for (const key of keys) {
    const below = findDifference(ownField(one, key), ownField(other, key))
    if (below) return [key, ...below]
  }
  return undefined
}

function ownField(holder: object, key: string | number): unknown {
  return Object.hasOwn(holder, key) ? (holder as Fields)[key] : undefined
}

/** Equality by content. NaN equals NaN and 0 equals -0, but 1 is not 1n. Key order does not count. */
export function sameValue(one: unknown, other: unknown): boolean {
  return findDifference(one, other) === undefined
}

function keyOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'object' || value === null) return String(value)
  if (value instanceof Uint8Array) return `#${Buffer.from(value).toString('base64')}`
  if (Array.isArray(value)) return `[${value.map(keyOf).join()}]`
  const fields = Object.entries(value).map(([key, field]) => `${keyOf(key)}:${keyOf(field)}`)
  return `{${fields.sort().join()}}`
}

/** Text that is the same for two values exactly if `sameValue` holds, for use as a Map's key. */
export function valueKey(value: unknown): string {
  return keyOf(copyValue(value))
}
