/**
 * `{ ...object, ...changes }`, for code that runs often. On Node 20 a spread that comes first and is
 * followed by a new key makes a hidden class each time, which also slows all that reads the result.
 */
export function amended<T extends object>(object: T, changes: Partial<NoInfer<T>>): T {
  return Object.assign({}, object, changes)
}
