import { existsSync, lstatSync, readdirSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { deserialize, serialize } from 'node:v8'
import { CodeCache } from '../../base/code-cache.js'

/** Some file systems keep times no finer than this, so a younger file could change unseen. */
const SETTLED_MS = 2000

export const INSTALLED = /(^|[\\/])node_modules([\\/]|$)/

function* foldersAbove(path: string): Generator<string> {
  for (let folder = dirname(path); folder !== path; folder = dirname(path)) yield (path = folder)
}

/** The files, and each path whose change could make an import in one of them find another. */
function watchedPaths(files: readonly string[]): string[] {
  const paths = new Set(files)
  for (const folder of new Set(files.flatMap((file) => [...foldersAbove(file)]))) {
    const packages = join(folder, 'node_modules')
    // A folder's time changes when an entry comes or goes.
    if (INSTALLED.test(folder)) paths.add(folder)
    paths.add(join(folder, 'package.json')).add(packages)
    const names = existsSync(packages) ? readdirSync(packages) : []
    for (const name of names) if (name.startsWith('@')) paths.add(join(packages, name))
  }
  return [...paths]
}

/** No program can set a file's `ctime`, so it shows a change that keeps the size and `mtime`. */
function stampOf(path: string): { text: string; changedMs: number } {
  const found = statSync(path, { throwIfNoEntry: false })
  if (!found) return { text: '', changedMs: 0 }
  // The time of that folder itself changes as tools make and remove hidden ones in it.
  const names =
    basename(path) === 'node_modules' && readdirSync(path).filter((name) => name[0] !== '.')
  const all = names ? names.map((name) => lstatSync(join(path, name))) : [found]
  const stamps = all.map(({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs])
  return { text: [names, stamps].join(), changedMs: Math.max(...all.map(({ ctimeMs }) => ctimeMs)) }
}

/** Undefined unless all the files are there, and nothing that is watched has changed since a time. */
function settledStamps(files: readonly string[], sinceMs: number): Map<string, string> | undefined {
  const stamps = new Map<string, string>()
  try {
    for (const path of watchedPaths(files)) {
      const { text, changedMs } = stampOf(path)
      if (changedMs > sinceMs) return undefined
      stamps.set(path, text)
    }
  } catch {
    // Some are no real files, as in the archives of Yarn's Plug'n'Play.
    return undefined
  }
  return files.every((file) => stamps.get(file)) ? stamps : undefined
}

/** A place in the user's cache folder, apart from those of Turncoat's own code. */
export function cacheFor(key: string, source: string): CodeCache | undefined {
  if (process.env.NODE_DISABLE_COMPILE_CACHE) return undefined
  return new CodeCache(key, Buffer.from(source), 'app')
}

/** Keeps what was made from a module and its installed packages, until one of their files changes. */
export class BundleCache<T> {
  readonly #cache: CodeCache | undefined
  readonly #openedMs = Date.now()

  /** A module has one entry. `digest` must cover all that it depends on, but for installed files. */
  constructor(module: string, digest: string) {
    this.#cache = cacheFor(module, digest)
  }

  read(): T | undefined {
    const found = this.#cache?.read()
    if (!found) return undefined
    try {
      const stamps = deserialize(found.modules) as Map<string, string>
      for (const [path, text] of stamps) if (stampOf(path).text !== text) return undefined
      return deserialize(found.code) as T
    } catch {
      // A path can no longer be looked at.
      return undefined
    }
  }

  /** Stores a value that was made from these files since the cache was opened. */
  write(value: T, files: readonly string[]): void {
    const stamps = this.#cache && settledStamps(files, this.#openedMs - SETTLED_MS)
    if (stamps) this.#cache.write(() => ({ code: serialize(value), modules: serialize(stamps) }))
  }
}
