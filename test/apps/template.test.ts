import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, test } from 'vitest'
import { runCli, turncoat } from '../support/cli.js'
import { scratchFolder } from '../support/scratch.js'
import { typeErrors } from '../support/type-errors.js'

test('the project of init --app passes, and fails as its comment says', () => {
  const cwd = scratchFolder()
  expect(turncoat('init', '--app', cwd).status).toBe(0)
  for (const name of ['libp2p', '@libp2p', '@chainsafe']) {
    symlinkSync(resolve('node_modules', name), join(cwd, 'node_modules', name))
  }
  const run = () => JSON.parse(runCli(['run', 'scenario.ts', '--json'], { cwd }).stdout)
  expect(run()).toMatchObject({ verdict: 'pass', faults: [{ name: 'attacker' }] })

  const app = join(cwd, 'app.ts')
  writeFileSync(app, readFileSync(app, 'utf8').replace(": 'StrictSign'", ": 'StrictNoSign'"))
  expect(run()).toMatchObject({ verdict: 'fail', checks: [{ name: 'agreement' }] })
})

test('the examples compile', () => {
  const files = ['dht', 'helia', 'chat'].flatMap((name) =>
    readdirSync(`examples/apps/${name}`)
      .filter((file) => file.endsWith('.ts'))
      .map((file) => `examples/apps/${name}/${file}`),
  )
  expect(typeErrors(files)).toEqual([])
})
