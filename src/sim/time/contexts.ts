import { Script, type Context } from 'node:vm'
import { standIn } from '../owner/stand-in.js'
import { simulatedOwner } from './simulated-owner.js'

/** Evaluated inside a context, whose `Date` and `Math` are its own. */
const ADAPT = `(now, random) => {
  const Real = Date
  const value = new Proxy(Real, {
    construct: (_, args, target) => Reflect.construct(Real, args.length ? args : [now()], target),
    apply: () => new Real(now()).toString(),
  })
  Object.assign(Real, { now }).prototype.constructor = value
  Math.random = random
  Reflect.defineProperty(globalThis, 'Date', { value, writable: true, configurable: true })
}`

/** Gives a `vm` context its owner's time and random numbers, before the first script runs there. */
export function installContexts(): void {
  const adapted = new WeakSet<Context>()
  const { now } = Date
  const { random } = Math
  let script: Script | undefined
  standIn(Script.prototype, 'runInContext', simulatedOwner, (_, args, { real }) => {
    const context = Object(args[0]) as Context
    // One that was handed either of these has what its maker meant it to have.
    if (!adapted.has(context) && !('Date' in context || 'Math' in context)) {
      adapted.add(context)
      const adapt: unknown = (script ??= new Script(ADAPT)).runInContext(args[0] as Context)
      ;(adapt as (...given: unknown[]) => void)(now, random)
    }
    return real(...args)
  })
}
