import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'
import { scratchFolder } from './scratch.js'

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

/** Runs the built command to its end. What it keeps in temporary folders goes with the test. */
export const runCli = (args, { cwd = undefined, env = {} } = {}) =>
  spawnSync(process.execPath, [CLI, ...args], {
    cwd,
    encoding: 'utf8',
    env: { ...process.env, TMPDIR: scratchFolder(), ...env },
    // The test's own limit cannot interrupt a call that blocks.
    timeout: 100_000,
    killSignal: 'SIGKILL',
  })

export const turncoat = (...args) => runCli(args)

/** Starts the built command. It is killed, if need be, when the test ends. */
export function startCli(args, env = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env: { ...process.env, ...env } })
  const cli = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) }
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (cli[name] += text))
  }
  const gone = once(child, 'exit')
  onTestFinished(async () => {
    child.kill('SIGKILL')
    await gone
  })
  return cli
}
