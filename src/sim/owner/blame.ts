import { TurncoatError } from '../../base/errors.js'
import { currentOwner, ownerOf, type Owner } from './owner.js'
import { standIn, type NodeFunction } from './stand-in.js'

/** Code in a run called `process.exit` or `process.abort`. */
class ExitError extends TurncoatError {}

/** Rejections that went to an owner. Node would warn when one is handled late. */
const reported = new WeakSet<object>()

/** Hands an event of the process to the owner that caused it, and says whether there was one. */
function claim(event: unknown, value: unknown, promise: unknown): boolean {
  if (event === 'rejectionHandled') return reported.has(value as object)
  if (event !== 'uncaughtException' && event !== 'unhandledRejection') return false
  const rejected = event === 'unhandledRejection' && promise instanceof Object
  const owner = rejected ? ownerOf(promise) : currentOwner()
  if (!owner) return false
  if (rejected) reported.add(promise)
  if (!owner.spun && !(value instanceof ExitError)) owner.onError(value)
  return true
}

/** Sends to its owner whatever would otherwise end the process. */
export function installBlame(): void {
  // Listeners would not do: those of a test runner would hear of the error as well.
  const emit = Reflect.get(process, 'emit') as NodeFunction
  Reflect.set(process, 'emit', function (this: unknown, ...args: unknown[]) {
    return claim(args[0], args[1], args[2]) || Reflect.apply(emit, this, args)
  })

  // By the time that Node reports what a microtask threw, it has left the microtask's context.
  standIn(globalThis, 'queueMicrotask', currentOwner, (owner, [callback], { real }) => {
    if (typeof callback !== 'function') return real(callback)
    return real(() => {
      try {
        ;(callback as () => void)()
      } catch (error) {
        owner.onError(error)
      }
    })
  })
}

/** What a program listens for in order to decide how its process ends. */
const ENDINGS = /^(SIG[A-Z\d]+|beforeExit|uncaughtException|unhandledRejection)$/

function memberOwner(): Owner | undefined {
  const owner = currentOwner()
  return owner?.isMember ? owner : undefined
}

/** The process is the test's. A member's handler that exits with 0 would turn Ctrl-C into a pass. */
function ignoreEndingListeners(): void {
  for (const key of ['on', 'addListener', 'prependListener']) {
    standIn(process, key, memberOwner, (_, args, { real }) =>
      ENDINGS.test(String(args[0])) ? process : real(...args),
    )
  }
}

/** Stand-ins that report an exit, even if the caller catches what they throw. */
export function installExits(): void {
  ignoreEndingListeners()
  for (const key of ['exit', 'abort']) {
    standIn(process, key, currentOwner, (owner, args) => {
      const error = new ExitError(`it called process.${key}(${args.map(String).join(', ')})`)
      owner.onError(error)
      throw error
    })
  }
}
