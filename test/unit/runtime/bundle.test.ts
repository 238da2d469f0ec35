import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { turncoat } from '../../support/cli.js'
import { scratchFolder } from '../../support/scratch.js'

const LIST_ERRORS = `
  const all = { ...(await import('turncoat')), ...(await import('turncoat/node')) }
  const errors = Object.entries(all).filter(([, value]) => value.prototype instanceof Error)
  console.log(JSON.stringify([import.meta.resolve('turncoat'), errors.map(([key, { name }]) => [key, name])]))`

it('gives errors their own names in the bundle that nodes run', () => {
  const flags = ['--conditions=turncoat-bundle', '--input-type=module', '--eval', LIST_ERRORS]
  const [file, errors] = JSON.parse(execFileSync(process.execPath, flags, { encoding: 'utf8' }))
  expect(file).toMatch(/bundle\/index\.js$/)
  // libp2p has one of this name too, so the bundler renames one of the two.
  expect(errors).toContainEqual(['TimeoutError', 'TimeoutError'])
  expect(errors.filter(([key, name]) => key !== name)).toEqual([])
})

it('searches from the folder that becomes an image, which has no node_modules', () => {
  const folder = scratchFolder()
  expect(turncoat('compose', 'hotstuff', '--out', folder).status).toBe(0)
  const command = [
    '--conditions=turncoat-bundle',
    join(folder, 'app/dist/bundle/main.js'),
    ...'explore hotstuff --runs 5 --workers 1 --json'.split(' '),
  ]
  const printed = execFileSync(process.execPath, command, { cwd: folder, encoding: 'utf8' })
  expect(JSON.parse(printed)).toMatchObject({ runs: 5, verdict: 'pass' })
})
