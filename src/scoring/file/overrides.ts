import { isObject } from '../../base/fields.js'
import { suggest, type Path } from '../../base/text.js'
import { readDocument } from '../../scenario/load/document.js'
import { ExperimentError } from '../schema/problem.js'
import { ownName } from '../schema/spellings.js'

type Fields = Readonly<Record<string, unknown>>

/** Where the keys are the user's own names, so that the schema cannot tell a misspelt one. */
const NAMED = ['groups', 'topics', 'traffic', 'regions']
const TEXT = ['name', 'description']
const NULL = /^\s*(null|~)\s*$/i

/** Cuts a path at its dots, but for those inside the name of a topic, a flow or a group's metric. */
function keysOf(dotted: string, experiment: Fields): string[] {
  const [first = '', ...rest] = dotted.normalize('NFC').split('.')
  const named = experiment[first]
  const lengths = rest.map((_, at) => at + 1)
  const isName = (length: number): boolean =>
    first === 'pass'
      ? !['min', 'max', 'expect'].includes(rest[length - 1] ?? '') &&
        length <= 2 &&
        Object.hasOwn(Object(experiment.groups) as object, rest[0] ?? '')
      : isObject(named) && Object.hasOwn(named, rest.slice(0, length).join('.'))
  const length = lengths.findLast(isName) ?? 1
  const keys =
    rest.length === 0 ? [first] : [first, rest.slice(0, length).join('.'), ...rest.slice(length)]
  return keys.reduce<string[]>((path, key) => [...path, ownName(path, key)], [])
}

/** Copies what it changes, because aliases share their values. */
function setAt(root: Fields, keys: readonly string[], value: unknown, place: string): Fields {
  const refuse = (depth: number, message: string): never => {
    throw new ExperimentError({ path: keys.slice(0, depth + 1), message }, place)
  }
  const change = (fields: Fields, depth: number): Fields => {
    const key = keys[depth] as string
    const last = depth === keys.length - 1
    const known = Object.hasOwn(fields, key)
    if (key === '' || key === '__proto__') refuse(depth, 'this cannot be a key')
    const hint = (): string => suggest(key, Object.keys(fields))
    if (last && value === null) {
      if (!known) refuse(depth, `there is no such key to remove; ${hint()}`)
      return Object.fromEntries(Object.entries(fields).filter(([other]) => other !== key))
    }
    if (last) return { ...fields, [key]: value }
    if (!known && depth === 1 && NAMED.includes(keys[0] as string)) {
      refuse(depth, `the experiment has none of that name; ${hint()}`)
    }
    const unset = depth === 0 && key === 'topics' ? { blocks: {} } : {}
    const inner = (known ? fields[key] : undefined) ?? unset
    if (!isObject(inner)) return refuse(depth, 'it has no keys of its own; set it as a whole')
    return { ...fields, [key]: change(inner, depth + 1) }
  }
  return change(root, 0)
}

/**
 * Applies `--set`: each key is a path with dots, and text is read as YAML. Null removes a key.
 * `paths` has what each key stood for.
 */
export function applyOverrides(
  experiment: unknown,
  overrides: Fields,
): { value: unknown; paths: (readonly [key: string, path: Path])[] } {
  const paths: (readonly [string, Path])[] = []
  if (!isObject(experiment)) return { value: experiment, paths }
  const changed = Object.entries(overrides).reduce((before: Fields, [key, given]) => {
    const place = `--set ${key}`
    const refuse = (message: string): never => {
      throw new ExperimentError({ path: [], message }, place)
    }
    if (key.split('.').length > 16) refuse('no path is so long')
    const keys = keysOf(key, before)
    const isYaml = typeof given === 'string' && !TEXT.includes(key)
    const value = isYaml
      ? readDocument(given.normalize('NFC'), ({ message }) => refuse(message)).value
      : given
    // To YAML, a blank or a comment is null too.
    if (given === '' || (isYaml && value === null && !NULL.test(given))) {
      refuse('it has no value; null removes a key')
    }
    paths.push([key, keys])
    return setAt(before, keys, value, place)
  }, experiment)
  return { value: changed, paths }
}
