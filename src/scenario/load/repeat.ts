import { isAbsolute, relative } from 'node:path'
import type { ScenarioAddress } from '../../trace/types.js'
import type { Inputs } from '../plan.js'
import { BUILT_IN_MODULE } from './load.js'

/** A word as a POSIX shell must be given it, to take it as text. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`
}

/** A file as the command line would name it from here, so that it is not taken for a name or flag. */
export function pathWord(file: string): string {
  const near = relative(process.cwd(), file)
  if (near.startsWith('..') || isAbsolute(near)) return file
  return near.startsWith('-') ? `./${near}` : near
}

/** The command that runs an address again. Undefined if no command names that module. */
export function repeatCommand(address: ScenarioAddress, runtime: string): string | undefined {
  const { module, export: name } = address
  if (module !== BUILT_IN_MODULE && !isAbsolute(module)) return undefined
  const file = (): string => pathWord(module) + (name === 'default' ? '' : `#${name}`)
  return runCommand(module === BUILT_IN_MODULE ? name : file(), address, runtime)
}

/** The command that runs a built-in scenario or a file with these inputs. */
export function runCommand(target: string, inputs: Inputs, runtime: string): string {
  const { params, seed, router, muxer } = inputs
  const words = ['turncoat', 'run', target, '--runtime', runtime, '--seed', String(seed)]
  for (const [key, value] of Object.entries(params)) {
    if (value === undefined) continue
    words.push('--set', `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`)
  }
  if (router) words.push('--router', router)
  if (muxer) words.push('--muxer', muxer)
  return words.map(shellWord).join(' ')
}
