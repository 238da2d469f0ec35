import { createHook, executionAsyncResource } from 'node:async_hooks'

/** Something outside the process that code tries to reach. */
export interface Target {
  readonly kind: 'connect' | 'listen' | 'udp' | 'dns' | 'process' | 'worker'
  /** A host name or address, the path of a local socket, or the file of a program. */
  readonly host?: string
  readonly port?: number
}

const OWNER = Symbol('owner')

interface Resource {
  [OWNER]?: Owner | undefined
  /** Of a tick: what it will call. */
  callback?: () => void
}

/**
 * One life of one node, or the runner. Whatever code starts inside `run` has the same owner:
 * promises, ticks, timers, sockets, and all that these start in turn.
 */
export class Owner {
  alive = true
  /** False for the runner. */
  isMember = true
  /** Set once its code has been ended for spinning. Its ticks are dropped, as they may spin too. */
  spun = false
  /** While it is paused, the callbacks that have come due for it. */
  backlog: (() => void)[] | undefined
  /** Whether its code may reach a target; it may throw, to say why not. Unset, all is allowed. */
  reach: ((target: Target) => boolean) | undefined

  constructor(
    readonly name: string,
    readonly onError: (error: unknown) => void,
  ) {}

  /** `argument` spares a closure where this is called for every event. */
  run<T, A = undefined>(work: (argument: A) => T, argument?: A): T {
    return runAs(this, work, argument as A)
  }

  /** Told of each timer, request and handle that Node makes for this owner's code. */
  adopt?(type: string, resource: object, asyncId: number): void
}

function runAs<T, A>(owner: Owner | undefined, work: (argument: A) => T, argument: A): T {
  const resource: Resource = executionAsyncResource()
  const before = resource[OWNER]
  resource[OWNER] = owner
  try {
    return work(argument)
  } finally {
    resource[OWNER] = before
  }
}

/** Runs code as nobody's, so that its timers, clocks and sockets are the real ones. */
export function unowned<T, A = undefined>(work: (argument: A) => T, argument?: A): T {
  return runAs(undefined, work, argument as A)
}

let trackers = 0

/** Whose code is running. */
export function currentOwner(): Owner | undefined {
  return trackers === 0 ? undefined : (executionAsyncResource() as Resource)[OWNER]
}

/** Whose code made a promise, or another async resource. */
export function ownerOf(resource: object): Owner | undefined {
  return (resource as Resource)[OWNER]
}

// AsyncLocalStorage would carry the owner too, but would not show what real work its code starts.
const hook = createHook({
  init(asyncId, type, _trigger, resource: Resource) {
    const owner = (executionAsyncResource() as Resource)[OWNER]
    if (owner === undefined) return
    resource[OWNER] = owner
    if (type === 'PROMISE') return
    if (type !== 'TickObject') owner.adopt?.(type, resource, asyncId)
    else if (owner.spun) resource.callback = () => undefined
  },
})

/** Carries owners across async calls, which slows every promise, until the result is called. */
export function trackOwners(): () => void {
  if (trackers++ === 0) hook.enable()
  return () => {
    if (--trackers === 0) hook.disable()
  }
}
