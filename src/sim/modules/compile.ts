import { cachedDataVersionTag } from 'node:v8'
import { Script } from 'node:vm'
import { unowned } from '../owner/owner.js'
import { cacheFor } from './bundle-cache.js'
import { hasPackages, type Bundle } from './bundle.js'
import { nameByLanguage } from './names.js'

interface Compiled {
  readonly script: Script
  /** Saves the compiled code for later processes. After a run, that includes what loading calls. */
  readonly keepCode: () => void
}

function compile(filename: string, source: string, isCached: boolean): Compiled {
  let cache = isCached ? cacheFor(`${filename} ${cachedDataVersionTag()}`, source) : undefined
  const cachedData = cache?.read()?.code
  const script = new Script(source, { filename, lineOffset: -1, cachedData })
  if (cachedData && !script.cachedDataRejected) cache = undefined
  const keepCode = (): void => {
    unowned(() =>
      cache?.write(() => ({ code: script.createCachedData(), modules: Buffer.alloc(0) })),
    )
    cache = undefined
  }
  return { script, keepCode }
}

/** Compiles the source that `wrap` makes of a bundle's code, by putting one line before it. */
export function compileBundle(
  filename: string,
  made: Bundle,
  wrap: (code: string) => string,
): Compiled {
  try {
    return compile(filename, wrap(nameByLanguage(made.code)), hasPackages(made))
  } catch (error) {
    // The layout has misled `nameByLanguage`.
    if (!(error instanceof SyntaxError)) throw error
    return compile(filename, wrap(made.code), hasPackages(made))
  }
}
