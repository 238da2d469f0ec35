import childProcess from 'node:child_process'
import dgram from 'node:dgram'
import dns from 'node:dns'
import net from 'node:net'
import workerThreads from 'node:worker_threads'
import { TurncoatError } from '../../base/errors.js'
import { caller } from './caller.js'
import { currentOwner, type Owner, type Target } from './owner.js'
import { standIn } from './stand-in.js'

/** A node's code tried to reach something outside its test network. */
class RefusedError extends TurncoatError {}

const ATTEMPTS: Record<Target['kind'], string> = {
  connect: 'open a real socket to',
  listen: 'listen on a real socket at',
  udp: 'use a real UDP socket for',
  dns: 'make a DNS query for',
  process: 'start the child process',
  worker: 'start the worker thread',
}

function guarded(): Owner | undefined {
  const owner = currentOwner()
  return owner?.reach ? owner : undefined
}

/** Throws if the target is refused. The owner is told as well, since libraries swallow such errors. */
function check(owner: Owner, target: Target): void {
  try {
    if (owner.reach?.(target)) return
    const { kind, host = 'any address', port } = target
    const attempt = `${ATTEMPTS[kind]} ${host}${port === undefined ? '' : `:${port}`}`
    throw new RefusedError(`${owner.name} may not ${attempt}, as ${caller()} tried to`)
  } catch (error) {
    owner.onError(error)
    throw error
  }
}

const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)

/** Reads the arguments of `connect`, `listen` and `bind`: options, a path, or a port and a host. */
function addressIn(args: unknown[]): Omit<Target, 'kind'> {
  // net.connect passes its arguments on as one array.
  const [first, second] = Array.isArray(args[0]) ? (args[0] as unknown[]) : args
  const given = typeof first === 'object' && first !== null ? first : { port: first, host: second }
  const { host, address, path, port } = given as Record<string, unknown>
  if (text(path)) return { host: text(path) }
  if (Number.isNaN(Number(port))) return { host: text(host ?? address ?? port) }
  return { host: text(host ?? address), port: Number(port) }
}

function guard(target: object, keys: string[], read: (args: unknown[]) => Target): void {
  for (const key of keys) {
    standIn(target, key, guarded, (owner, args, { real }) => {
      check(owner, read(args))
      return real(...args)
    })
  }
}

function guardSockets(): void {
  guard(net.Socket.prototype, ['connect'], (args) => {
    const { host = 'localhost', port } = addressIn(args)
    return { kind: 'connect', host, port }
  })
  guard(net.Server.prototype, ['listen'], (args) => ({ kind: 'listen', ...addressIn(args) }))
  guard(dgram.Socket.prototype, ['bind', 'connect'], (args) => ({
    kind: 'udp',
    ...addressIn(args),
  }))
  guard(dgram.Socket.prototype, ['addMembership'], ([host]) => ({ kind: 'udp', host: text(host) }))
  guard(dgram.Socket.prototype, ['send'], (args) => {
    const ranged = typeof args[1] === 'number' && typeof args[2] === 'number'
    return { kind: 'udp', ...addressIn(args.slice(ranged ? 3 : 1)) }
  })
  // Its sockets are pooled, and opened where the caller is no longer on the stack.
  standIn(globalThis, 'fetch', guarded, async (owner, args, { real }) => {
    const url = URL.parse(args[0] instanceof Request ? args[0].url : String(args[0]))
    if (url?.protocol.startsWith('http')) {
      const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80))
      check(owner, { kind: 'connect', host: url.hostname.replace(/^\[|\]$/g, ''), port })
    }
    return await real(...args)
  })
}

function guardDns(): void {
  const queries = Object.keys(dns).filter((key) => /^(lookup|resolve|reverse)/.test(key))
  for (const api of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
    for (const key of queries) {
      standIn(api, key, guarded, (owner, args, { real }) => {
        const host = String(args[0])
        // Sockets look up even a numeric address, for which nobody is asked.
        if (key !== 'lookup' || net.isIP(host) === 0) check(owner, { kind: 'dns', host })
        return real(...args)
      })
    }
  }
}

function guardPrograms(): void {
  guard(childProcess.ChildProcess.prototype, ['spawn'], ([options]) => {
    return { kind: 'process', host: text((options as { file?: unknown } | undefined)?.file) }
  })
  guard(childProcess, ['spawnSync', 'execSync', 'execFileSync'], ([file]) => {
    return { kind: 'process', host: text(file) }
  })
  workerThreads.Worker = new Proxy(workerThreads.Worker, {
    construct(Worker, args: unknown[], newTarget) {
      const owner = guarded()
      if (owner) check(owner, { kind: 'worker', host: String(args[0]).slice(0, 80) })
      return Reflect.construct(Worker, args, newTarget) as object
    },
  })
}

/** Makes sockets, DNS queries, child processes and workers ask their owner's `reach` first. */
export function installReach(): void {
  guardSockets()
  guardDns()
  guardPrograms()
}
