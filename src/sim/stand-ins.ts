// Importing this module replaces Node's timers, clocks, sources of randomness and doors to the
// outside, for good, since libraries copy them as they load. Each stand-in asks who owns the running
// code, and calls the real function if nobody does.
import { syncBuiltinESMExports } from 'node:module'
import { installAddOnGates } from './io/add-ons.js'
import { installPorts } from './io/ports.js'
import { installPromiseGates } from './io/promises.js'
import { installWarnings } from './io/unrepeatable.js'
import { installBlame, installExits } from './owner/blame.js'
import { installReach } from './owner/reach.js'
import type { Swap } from './owner/stand-in.js'
import { installRandomBytes } from './random/bytes.js'
import { installRandomKeys } from './random/keys.js'
import { installSignatures } from './random/signatures.js'
import { installClocks } from './time/clocks.js'
import { installContexts } from './time/contexts.js'
import { installTimers } from './time/timers.js'

installTimers()
installClocks()
installPromiseGates()
installPorts()
installWarnings()
installAddOnGates()
installRandomBytes()
installContexts()
installRandomKeys()
installSignatures()
installReach()
installBlame()
installExits()
syncBuiltinESMExports()

const held = (target: object, keys: string): Swap[] =>
  keys.split(' ').map((key) => [target, key, Reflect.get(target, key)])

/** The stand-ins that fake timers and test runners displace. A simulation puts them back while it runs. */
export const DISPLACEABLE: readonly Swap[] = [
  ...held(globalThis, 'setTimeout setInterval setImmediate Date performance'),
  ...held(globalThis, 'clearTimeout clearInterval clearImmediate'),
  ...held(process, 'exit hrtime'),
  ...held(Math, 'random'),
]
