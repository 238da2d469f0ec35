import { execFileSync } from 'node:child_process'
import { expect, it } from 'vitest'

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
