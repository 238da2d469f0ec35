import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { findScenario } from '../../../src/scenario/load/load.js'
import { scratchFolder } from '../../support/scratch.js'

const SCENARIO = "{ name: 's', build() {} }"

function write(name, text) {
  const file = join(scratchFolder(), name)
  writeFileSync(file, text)
  return file
}

describe('a scenario module', () => {
  it.each([
    ['a.cjs', `module.exports = ${SCENARIO}`, 'default'],
    ['a.js', `module.exports = ${SCENARIO}`, 'default'],
    ['a.cts', `module.exports = ${SCENARIO}`, 'default'],
    ['a.cjs', `module.exports = { one: ${SCENARIO} }`, 'one'],
    ['a.cjs', `exports.one = ${SCENARIO}`, 'one'],
    ['a.cjs', `exports.__esModule = true; exports.default = ${SCENARIO}`, 'default'],
    ['a.cjs', `module.exports = { scenarios: [${SCENARIO}] }`, 's'],
    ['a.mjs', `export default ${SCENARIO}`, 'default'],
    ['a.ts', `export const one = ${SCENARIO}`, 'one'],
  ])('loads the same way twice: %s with %s', async (name, text, exported) => {
    const file = write(name, text)
    const [first, second] = [await findScenario(file), await findScenario(file)]
    expect([first.source.export, second.source.export]).toEqual([exported, exported])
    expect(second.scenario).toBe(first.scenario)
  })

  it.each(['a.cjs', 'a.ts', 'a.mjs'])('that throws half way fails each time: %s', async (name) => {
    const exported = name === 'a.cjs' ? 'exports.one' : 'export const one'
    const file = write(name, `${exported} = ${SCENARIO}\nthrow new Error('oops')`)
    await expect(findScenario(file)).rejects.toThrow(/failed to load: oops/)
    await expect(findScenario(file)).rejects.toThrow(/failed to load: oops/)
  })
})
