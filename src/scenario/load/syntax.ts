// What the readers of YAML and of JSON share. It is apart so that JSON does not load the YAML parser.

export const NESTING_MAX = 32

/** Causes of a syntax error that the parser's own message would not show, by the text of its line. */
const CAUSES = [
  [/^\s*```/, 'this is a Markdown fence; remove it'],
  [/^\s*\/[/*]/, 'JSON has no comments, and those of YAML start with #'],
  [/\u00a0/, 'this line has a no-break space; type a plain one'],
  [/^\s*[“”]/, 'these are curly quotes; type straight ones'],
  [/^<<</, 'this is the mark of a merge conflict; resolve it'],
] as const

export function causeOnLine(line: string): string | undefined {
  return CAUSES.find(([sign]) => sign.test(line))?.[1]
}
