import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { secondsOf, withFolder } from '../support/tools.js'

export const unit = 'a small scenario, from the command to its exit'
export const rounds = 15

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

export async function measure() {
  const seconds = await withFolder((out) =>
    secondsOf(async () => {
      const args = [
        path('../../dist/cli/main.js'),
        'run',
        path('../selective-leader.ts'),
        '--out',
        out,
      ]
      const { stdout } = await promisify(execFile)(process.execPath, args)
      assert.match(stdout, /^PASS selective-leader/m)
    }),
  )
  return { verdictsPerSecond: 1 / seconds, seconds }
}
