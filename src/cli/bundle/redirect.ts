import fs from 'node:fs'
import module from 'node:module'

type Next = (specifier: string, context: object) => { url: string }

interface Hooks {
  resolve(specifier: string, context: object, next: Next): { url: string }
}

const { registerHooks } = module as { registerHooks?: (hooks: Hooks) => void }

/** Makes every later import that resolves to one of these URLs give the module at its value. */
export function redirectImports(urls: ReadonlyMap<string, string>): void {
  if (registerHooks) {
    registerHooks({
      resolve(specifier, context, next) {
        const found = next(specifier, context)
        return { ...found, url: urls.get(found.url) ?? found.url }
      },
    })
    return
  }
  // Before Node 22.15, hooks move all loading to a thread. That is slow to start, and a simulation
  // could not wait for a node's `import()`. Those versions read each module by this function.
  const { readFile } = fs.promises
  const redirecting = (...args: Parameters<typeof readFile>): Promise<unknown> => {
    const target = args[0] instanceof URL && urls.get(args[0].href)
    if (!target) return readFile(...args)
    return Promise.resolve(Buffer.from(`export * from ${JSON.stringify(target)}`))
  }
  Object.assign(fs.promises, { readFile: redirecting })
}
