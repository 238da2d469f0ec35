import { spawnSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { createInterface } from 'node:readline'

// A process of its own, which cleans up after a parent that was killed outright. A paused child
// cannot notice that by itself. Its input ends when the parent does, however that happens.

export type ReaperNote =
  | { started: number }
  | { ended: number }
  | { folder: string }
  /** To be run once the processes are dead. */
  | { command: readonly string[] }

const groups = new Set<number>()
const folders: string[] = []
const commands: (readonly string[])[] = []

for await (const line of createInterface({ input: process.stdin })) {
  const note = JSON.parse(line) as ReaperNote
  if ('started' in note) groups.add(note.started)
  else if ('ended' in note) groups.delete(note.ended)
  else if ('folder' in note) folders.push(note.folder)
  else commands.push(note.command)
}
for (const group of groups) {
  try {
    process.kill(-group, 'SIGKILL')
  } catch {
    // It has gone by itself.
  }
}
for (const [file = '', ...args] of commands) spawnSync(file, args, { stdio: 'ignore' })
for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
