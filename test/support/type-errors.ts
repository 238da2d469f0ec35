import { resolve } from 'node:path'
import ts from 'typescript'

/** What the compiler, in strict mode, has against these files: one line for each error. */
export function typeErrors(files) {
  const options = {
    strict: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.esnext.d.ts'],
    types: ['node'],
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    noEmit: true,
    // For files below a package.json of their own.
    paths: { turncoat: [resolve('dist/index.d.ts')] },
  }
  const paths = files.map((file) => resolve(file))
  const program = ts.createProgram(paths, options)
  return paths.flatMap((path) => {
    const file = program.getSourceFile(path)
    const found = [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ]
    return found.map(({ messageText, start }) => {
      const { line } = file.getLineAndCharacterOfPosition(start)
      return `${path}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`
    })
  })
}
