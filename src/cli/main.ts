#!/usr/bin/env node
import type * as Command from './command.js'

const { NODE_OPTIONS = '', TURNCOAT_UNBUNDLED } = process.env
// A preloaded module may have imported Turncoat already, or may decide how modules are loaded.
const preloads = /(^|\s)(-r|--require|--import|--(experimental-)?loader)\b/.test(
  [...process.execArgv, NODE_OPTIONS].join(' '),
)
const file = preloads || TURNCOAT_UNBUNDLED === '1' ? './command.js' : '../bundle/command.js'
await ((await import(file)) as typeof Command).runCommand()
