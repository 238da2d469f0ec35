import { execFileSync } from 'node:child_process'
import { copyFileSync, symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { useScratch } from '../support/scratch.js'

const OPTION_TO_CHANGE = {
  bootstrap: '"peerDiscovery"',
  mdns: '"peerDiscovery"',
  dns: '"dns"',
  relay: '"addresses.listen"',
  upnp: '"services.nat"',
  router: '"services"',
  transport: '"transports"',
}

const { folder, write } = useScratch()
let results

beforeAll(() => {
  write('package.json', '{ "type": "module" }')
  symlinkSync(resolve('examples/apps/node_modules'), join(folder, 'node_modules'))
  copyFileSync('test/apps/fixtures/escaping.js', join(folder, 'escaping.js'))
  const script = [process.execPath, resolve('test/apps/fixtures/ways-out.js')]
  const args = ['--user', '--map-root-user', '--net', ...script, ...Object.keys(OPTION_TO_CHANGE)]
  results = JSON.parse(execFileSync('unshare', args, { cwd: folder, timeout: 400_000 }).toString())
})

test.each(Object.entries(OPTION_TO_CHANGE))('%s reaches nothing, and names %s', (way, option) => {
  const { runs, reachedUnconfined } = results[way]
  expect(reachedUnconfined).toBe(true)
  for (const runtime of ['sim', 'local', 'process']) {
    expect(runs[runtime], runtime).toMatchObject({ verdict: 'error', reached: 0 })
    expect(runs[runtime].reason).toContain('app-0')
    expect(runs[runtime].reason).toContain(option)
  }
})
