import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { describeProblem } from '../../../src/base/problem.js'
import { readJson } from '../../../src/scenario/load/json.js'

class Refused extends Error {}
const read = (text) =>
  readJson(text, (problem, line) => {
    throw new Refused(`${line}: ${describeProblem(problem)}`)
  })

describe("a user's JSON", () => {
  it.each([
    ['{"a": [{"b": 1,\n"\\u0062": 2}]}', '2: a.0.b: this key is given twice'],
    ['{"a": 1\n"b": 2}', '1: a: a comma or } must follow this value'],
    ['[1,\n2,\n]', '2: JSON allows no comma before ]'],
    ["{\n'a': 1}", '2: a key is needed here, in double quotes'],
    ['{"a":\nTrue}', '2: a: a value is needed here'],
    ['{"a": "C:\\plans"}', '1: a: a backslash in text must be written twice'],
    ['{"a": 1,\n// why\n"b": 2}', '2: JSON has no comments'],
    ['```json\n{}\n```', '1: this is a Markdown fence'],
    ['{\n“a”: 1}', '2: these are curly quotes'],
    ['{"a": [\n1,\n', '2: a.1: the file ends too early'],
    ['{}\n{}', '2: more follows'],
    [' \n', '1: the file is empty'],
    ['['.repeat(100_000), 'nested too deep'],
  ])('has its mistake explained by line (%#)', (text, message) => {
    expect(() => read(text)).toThrow(message)
  })

  it('gives the line of a key or item, or else of the nearest above it', () => {
    const { lineOf } = read('\n{"a": [\n1,\n{\n"b": 2}],\n"c": 3}')
    const paths = [[], ['a', 0], ['a', 1, 'b'], ['a', 1, 'z'], ['c']]
    expect(paths.map(lineOf)).toEqual([2, 3, 5, 4, 6])
  })

  it('is read as JSON.parse reads it or is refused, whatever is cut out or put in', () => {
    const added = fc.string({ unit: fc.constantFrom(...'[]{}:,"\\ \n\t0-.eu'), maxLength: 2 })
    const property = fc.property(fc.json(), fc.nat(), fc.nat(2), added, (json, at, cut, more) => {
      const text = json.slice(0, at % json.length) + more + json.slice((at % json.length) + cut)
      let expected
      try {
        expected = JSON.parse(text)
      } catch {
        return void expect(() => read(text)).toThrow(Refused)
      }
      try {
        expect(read(text).value).toEqual(expected)
      } catch (error) {
        expect(error.message).toMatch(/given twice|cannot be a key/)
      }
    })
    fc.assert(property, { seed: 1, numRuns: 1000 })
  })
})
