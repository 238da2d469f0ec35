import { errorText } from '../base/errors.js'
import { suggest } from '../base/text.js'
import { methodsOf } from '../base/user-function.js'
import { copyValue } from '../codec/value.js'
import type { CallCommand } from './command.js'

/** A function's result, what it threw, or why the script's call was a mistake. */
export type CallAnswer =
  | { readonly result?: unknown }
  | { readonly error: string; readonly stack?: string }
  | { readonly refused: string }

/** Calls one of the functions that a member offers. The result is a copy, on every runtime. */
export async function answerCall(offered: object, command: CallCommand): Promise<CallAnswer> {
  const { name, args } = command
  const target: unknown = Reflect.get(offered, name)
  if (typeof target !== 'function' || target === Reflect.get({}, name)) {
    const names = methodsOf(offered).flatMap(([each]) => (each === 'constructor' ? [] : each))
    const hint = names.length > 0 ? suggest(name, names) : 'it offers none'
    return { refused: `has no function "${name}"; ${hint}` }
  }
  let result: unknown
  try {
    result = await Reflect.apply(target, offered, args)
  } catch (error) {
    return { error: errorText(error), stack: error instanceof Error ? error.stack : undefined }
  }
  try {
    return result === undefined
      ? {}
      : { result: copyValue(result, 'it returned what is not plain data') }
  } catch (error) {
    return { refused: `cannot answer "${name}": ${errorText(error)}` }
  }
}
