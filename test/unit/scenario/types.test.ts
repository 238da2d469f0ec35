import { expect, test } from 'vitest'
import { typeErrors } from '../../support/type-errors.js'

test('a misspelt type or field in an engine, matcher or attacker does not compile', () => {
  const fixtures = ['test/fixtures/attacker-types.ts', 'test/fixtures/scenario-types.ts']
  expect(typeErrors(fixtures)).toEqual([])
})
