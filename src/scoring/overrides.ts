import { suggest } from '../base/text.js'
import { readDocument } from './document.js'
import { ExperimentError } from './problem.js'

type Fields = Readonly<Record<string, unknown>>

/** Where the keys are the user's own names, so that the schema cannot tell a misspelt one. */
const NAMED = ['groups', 'topics', 'traffic']
const TEXT = ['name', 'description']
const NULL = /^\s*(null|~)\s*$/i

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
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
    if (!isFields(inner)) return refuse(depth, 'it has no keys of its own; set it as a whole')
    return { ...fields, [key]: change(inner, depth + 1) }
  }
  return change(root, 0)
}

/** Applies `--set`: each key is a path with dots, and text is read as YAML. Null removes a key. */
export function applyOverrides(experiment: unknown, overrides: Fields): unknown {
  if (!isFields(experiment)) return experiment
  return Object.entries(overrides).reduce((changed, [key, given]) => {
    const place = `--set ${key}`
    const keys = key.normalize('NFC').split('.')
    if (keys.length > 8)
      throw new ExperimentError({ path: [], message: 'no path is so long' }, place)
    const isYaml = typeof given === 'string' && !TEXT.includes(key)
    const value = isYaml ? readDocument(given.normalize('NFC'), () => place).value : given
    // To YAML, a blank or a comment is null too.
    if (given === '' || (isYaml && value === null && !NULL.test(given))) {
      throw new ExperimentError({ path: [], message: 'it has no value; null removes a key' }, place)
    }
    return setAt(changed, keys, value, place)
  }, experiment)
}
