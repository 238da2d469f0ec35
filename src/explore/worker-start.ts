// Where a thread starts if it does not run from the bundle, which has a cache of its own.
import module from 'node:module'

// Every thread compiles the same code. From Node 22 on, they can share the result.
;(module as { enableCompileCache?: () => unknown }).enableCompileCache?.()
export const { work } = await import('./worker.js')
