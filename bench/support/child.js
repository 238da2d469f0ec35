import { fork } from 'node:child_process'
import { once } from 'node:events'

const CALL_MS = 3_600_000

/**
 * Calls an export of a module in a process of its own. If that returns an object of functions, the
 * result has the same functions, and `stop`. The process ends with this one at the latest.
 */
export async function inChild(module, name, ...args) {
  const child = fork(new URL('child-main.js', import.meta.url), { serialization: 'advanced' })
  const exited = once(child, 'exit')
  const waiting = new Map()
  let lastId = 0
  child.on('message', ({ id, value }) => waiting.get(id)(value))
  const call = (method, ...args) =>
    new Promise((resolve, reject) => {
      const fail = (why) => reject(new Error(`${name}.${method}: ${why}`))
      const timer = setTimeout(fail, CALL_MS, 'it never finished').unref()
      void exited.then(() => fail('its process ended'))
      waiting.set(++lastId, (value) => {
        clearTimeout(timer)
        resolve(value)
      })
      child.send({ id: lastId, method, args })
    })
  const methods = await call('open', String(module), name, args)
  return {
    ...Object.fromEntries(methods.map((method) => [method, (...args) => call(method, ...args)])),
    async stop() {
      child.kill('SIGKILL')
      await exited
    },
  }
}

/** Calls one export of a module in a fresh process, which inherits no heap and no compiled code. */
export async function inFreshProcess(module, name, ...args) {
  const child = await inChild(import.meta.url, 'load', String(module))
  try {
    return await child[name](...args)
  } finally {
    await child.stop()
  }
}

export const load = (module) => import(module)

/** Makes something at its first use, and keeps it for all rounds. */
export function lazy(make) {
  let made
  return () => (made ??= make())
}
