import { rmSync } from 'node:fs'
import { createInterface } from 'node:readline'

// A process of its own, which cleans up after a parent that was killed outright. A paused child
// cannot notice that by itself. Its input ends when the parent does, however that happens.

export type ReaperNote = { started: number } | { ended: number } | { folder: string }

const groups = new Set<number>()
const folders: string[] = []

for await (const line of createInterface({ input: process.stdin })) {
  const note = JSON.parse(line) as ReaperNote
  if ('started' in note) groups.add(note.started)
  else if ('ended' in note) groups.delete(note.ended)
  else folders.push(note.folder)
}
for (const group of groups) {
  try {
    process.kill(-group, 'SIGKILL')
  } catch {
    // It has gone by itself.
  }
}
for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
