import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { homedir } from 'node:os'
import { isAbsolute, join } from 'node:path'

/** What V8 has compiled of a script, and which of the script's modules had run by then. */
export interface CompiledCode {
  readonly modules: Buffer
  readonly code: Buffer
}

const FILES_KEPT = 16
const DIGEST_BYTES = 32
const HEADER_BYTES = DIGEST_BYTES + 4
const WRITABLE_BY_OTHERS = 0o022

function digestOf(...parts: readonly (string | Buffer)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest()
}

/** Windows has no such owners and modes. There, a home folder is private. */
function isPrivate({ uid, mode }: fs.Stats): boolean {
  return !process.getuid || (uid === process.getuid() && (mode & WRITABLE_BY_OTHERS) === 0)
}

function cacheFolder(): string {
  const { XDG_CACHE_HOME = '' } = process.env
  return join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache'), 'turncoat')
}

function prune(folder: string, kind: string): void {
  const files = fs
    .readdirSync(folder)
    .filter((name) => name.startsWith(`${kind}-`))
    .map((name) => join(folder, name))
    .map((path) => ({ path, writtenMs: fs.statSync(path).mtimeMs }))
  for (const { path } of files.sort((a, b) => b.writtenMs - a.writtenMs).slice(FILES_KEPT)) {
    fs.rmSync(path, { force: true })
  }
}

/**
 * A file in the user's cache folder that holds the compiled code of one script. Node's own compile
 * cache needs version 22, and holds no function that was first called after its module had loaded.
 *
 * V8 checks only the length of the source, and runs whatever the cache holds. So the file has a
 * digest of the source and of itself, and is read only if nobody else can have written it. Nothing
 * that goes wrong here is an error: the script is then compiled as usual.
 */
export class CodeCache {
  readonly #kind: string
  readonly #name: string
  readonly #sourceDigest: Buffer

  /** Caches with the same `key` replace each other. Only the newest of each `kind` are kept. */
  constructor(key: string, source: Buffer, kind = 'code') {
    this.#kind = kind
    this.#name = `${kind}-${digestOf(key).toString('hex', 0, 12)}`
    this.#sourceDigest = digestOf(source)
  }

  read(): CompiledCode | undefined {
    try {
      const folder = cacheFolder()
      if (!isPrivate(fs.statSync(folder))) return undefined
      const bytes = fs.readFileSync(join(folder, this.#name))
      const digest = digestOf(this.#sourceDigest, bytes.subarray(DIGEST_BYTES))
      if (!digest.equals(bytes.subarray(0, DIGEST_BYTES))) return undefined
      const codeEnd = bytes.readUInt32LE(DIGEST_BYTES)
      return { code: bytes.subarray(HEADER_BYTES, codeEnd), modules: bytes.subarray(codeEnd) }
    } catch {
      return undefined
    }
  }

  /** `compiled` is called only if there is a place to keep its result. */
  write(compiled: () => CompiledCode): void {
    try {
      const folder = cacheFolder()
      // Under sudo the home may be another user's, who could not remove what root leaves there.
      if (process.getuid && fs.statSync(homedir()).uid !== process.getuid()) return
      fs.mkdirSync(folder, { recursive: true, mode: 0o700 })
      if (!isPrivate(fs.statSync(folder))) return
      const draft = join(folder, `${this.#name}.${process.pid}`)
      fs.writeFileSync(draft, '', { mode: 0o600 })
      const { code, modules } = compiled()
      const end = Buffer.alloc(HEADER_BYTES - DIGEST_BYTES)
      end.writeUInt32LE(HEADER_BYTES + code.length)
      const digest = digestOf(this.#sourceDigest, end, code, modules)
      fs.writeFileSync(draft, Buffer.concat([digest, end, code, modules]))
      fs.renameSync(draft, join(folder, this.#name))
      prune(folder, this.#kind)
    } catch {
      // The disk may be full or read-only.
    }
  }
}
