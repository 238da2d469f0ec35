// esbuild keeps a function's name with a call of `__name`, which redefines the property each time
// that the closure is made. That is slow, and leaves a function that takes several times the memory.

const HELPER = /^var __name = \(target, (value\d*)\) => (?=__defProp\(target, "name")/m

/** A line on which an arrow or an anonymous function is given to a variable, field or key. */
const NAMING =
  /^( *)(.*?([\w$]+)(?: =|:) )(\/\* @__PURE__ \*\/ __name\()(?=(?:async )?(?:\(|function\*? ?\())/
const CALL_END = /, "([A-Za-z_$][\w$]*)"\)(?=[,;]?$)/

/** The line that ends the function which starts on a line, going by how esbuild indents. */
function lastLine(lines: readonly string[], first: number, indent: string): number | undefined {
  const line = lines[first] as string
  if (line.indexOf('__name(') !== line.lastIndexOf('__name(')) return undefined
  if (!line.endsWith('{')) return /\)[,;]?$/.test(line) ? first : undefined
  let last = first + 1
  while (lines[last]?.startsWith(`${indent} `)) last++
  return lines[last]?.startsWith(`${indent}}, "`) ? last : undefined
}

/**
 * Rewrites esbuild's output so that the language itself names the functions, where the layout makes
 * plain how, and `__name` leaves a right name alone. All code keeps its line. A layout that misleads it gives brackets that do not match.
 */
export function nameByLanguage(code: string): string {
  const lines = code.replace(HELPER, '$&target.name === $1 ? target : ').split('\n')
  for (let first = 0; first < lines.length; first++) {
    if (!lines[first]?.includes('__name(')) continue
    const [, indent = '', before = '', target, call] = NAMING.exec(lines[first] as string) ?? []
    const last = call === undefined ? undefined : lastLine(lines, first, indent)
    if (call === undefined || last === undefined) continue
    const [end, name = ''] = CALL_END.exec(lines[last] as string) ?? []
    if (end === undefined || !target?.startsWith(name) || name === '__proto__') continue
    const isImplied = name === target && /^((var|let|const) )?[\w$]+( =|:) $/.test(before)
    const [open, close] = isImplied ? ['', ''] : [`({${name}:`, `}).${name}`]
    lines[last] = (lines[last] as string).replace(CALL_END, () => close.padEnd(end.length))
    const line = lines[first] as string
    const at = indent.length + before.length
    lines[first] = line.slice(0, at) + open.padEnd(call.length) + line.slice(at + call.length)
  }
  return lines.join('\n')
}
