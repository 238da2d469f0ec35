import { lstatSync, mkdtempSync, readdirSync, rmdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ConfigError, errorText } from '../base/errors.js'
import { isRunning } from '../runtime/runner/out-folder.js'

const KEPT_FOLDERS = 10
/** A script may make many runs first, and read their traces afterwards. */
const KEPT_MS = 3_600_000
const NAME = /^turncoat-out-(\d+)-[A-Za-z0-9]{6}$/

/** Tidying is no reason for a command to fail, and another one may be at it too. */
function tidily(work: () => void): void {
  try {
    work()
  } catch {
    // The next command tries again.
  }
}

/** Removes this user's earlier folders, but for the latest, the recent and those still in use. */
function prune(parent: string): void {
  const folders = readdirSync(parent).flatMap((name) => {
    const [, pid] = NAME.exec(name) ?? []
    const path = join(parent, name)
    const stats = pid === undefined ? undefined : lstatSync(path, { throwIfNoEntry: false })
    if (!stats?.isDirectory() || stats.uid !== (process.getuid?.() ?? stats.uid)) return []
    return { path, pid: Number(pid), ageMs: Date.now() - stats.mtimeMs }
  })
  for (const { path, pid, ageMs } of folders
    .sort((a, b) => a.ageMs - b.ageMs)
    .slice(KEPT_FOLDERS)) {
    if (ageMs > KEPT_MS && !isRunning(pid)) tidily(() => rmSync(path, { recursive: true }))
  }
}

/** Where a command keeps its files when it is given no `--out`. */
export function temporaryOut(): string {
  tidily(() => prune(tmpdir()))
  try {
    const folder = mkdtempSync(join(tmpdir(), `turncoat-out-${process.pid}-`))
    // This removes it only if it is empty, as it is after a refusal.
    process.once('exit', () => tidily(() => rmdirSync(folder)))
    return folder
  } catch (cause) {
    const text = `cannot make a temporary folder, so name one with --out: ${errorText(cause)}`
    throw new ConfigError(text, { cause })
  }
}
