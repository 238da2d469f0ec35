import { fileURLToPath } from 'node:url'
import ts from 'typescript'
import { expect, test } from 'vitest'

test('a misspelt type or field in an attacker does not compile', () => {
  const file = fileURLToPath(new URL('../fixtures/attacker-types.ts', import.meta.url))
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2024.d.ts'],
    types: [],
  }
  const program = ts.createProgram([file], options)
  const problems = program.getSemanticDiagnostics(program.getSourceFile(file))
  expect(
    problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' ')),
  ).toEqual([])
})
