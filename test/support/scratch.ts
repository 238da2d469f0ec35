import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { afterAll, onTestFinished } from 'vitest'

function folderUntil(hook) {
  // The spaces catch a path that some command leaves unquoted.
  const folder = mkdtempSync(join(tmpdir(), 'turncoat test '))
  hook(() => rmSync(folder, { recursive: true }))
  return folder
}

/** An empty folder that lasts until the test ends. */
export const scratchFolder = () => folderUntil(onTestFinished)

/** A folder that all the tests of a file share. Call it at the top of the file. */
export function useScratch() {
  const folder = folderUntil(afterAll)
  let count = 0
  return {
    folder,
    /** A path in the folder that has not been handed out before. */
    newPath: (name = 'trace.pb.gz') => join(folder, `${++count}-${name}`),
    /** Writes a file in the folder, and returns its path. */
    write(name, content) {
      const path = join(folder, name)
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, content)
      return path
    },
  }
}
