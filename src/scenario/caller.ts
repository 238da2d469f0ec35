import { fileURLToPath } from 'node:url'

/** The path of the file that called `callee`, which must be on the stack. */
export function callerFile(callee: (...args: never[]) => unknown): string | undefined {
  const original = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace')
  const holder: { stack?: NodeJS.CallSite[] } = {}
  Error.prepareStackTrace = (_, sites) => sites
  try {
    Error.captureStackTrace(holder, callee)
    const file = holder.stack?.[0]?.getFileName() ?? undefined
    return file?.startsWith('file:') ? fileURLToPath(file) : file
  } finally {
    if (original) Object.defineProperty(Error, 'prepareStackTrace', original)
    else Reflect.deleteProperty(Error, 'prepareStackTrace')
  }
}
