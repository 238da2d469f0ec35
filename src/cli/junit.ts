import { statSync } from 'node:fs'
import { writeTextFile } from '../base/files.js'
import { printable } from '../base/text.js'
import { missedBreak } from '../scenario/checks/verdict.js'
import { summarize } from '../scenario/summary.js'
import type { RunResult } from '../trace/types.js'

export interface JunitCase {
  readonly name: string
  readonly seconds?: number
  readonly problem?: {
    readonly kind: 'failure' | 'error'
    readonly message: string
    readonly text: string
  }
}

// XML 1.0 cannot hold most control characters, even as references, so they are spelt out first.
function escape(text: string): string {
  const lines = text.toWellFormed().split('\n').map(printable).join('\n')
  return lines
    .replace(/[&<>"'\n]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\ufffe\uffff]/g, '?')
}

/** A run as test cases: one for the verdict, and one for each check. */
export function runCases(result: RunResult): JunitCase[] {
  const text = summarize(result).join('\n')
  const kind = result.verdict === 'fail' ? 'failure' : 'error'
  return [
    {
      name: `${result.scenario}: verdict`,
      seconds: (result.metrics.durationMs ?? 0) / 1000,
      problem: result.verdict === 'pass' ? undefined : { kind, message: result.reason, text },
    },
    ...result.checks.map((check): JunitCase => {
      const { name, held, expected, detail = '' } = check
      const message = held ? 'it did not break, but the scenario expects a break' : detail
      return {
        name: `${result.scenario}: ${name}`,
        problem: missedBreak(check) || (expected && !held) ? { kind, message, text } : undefined,
      }
    }),
  ]
}

/** An earlier run's pass must not stay in the file if this one ends with no verdict. */
export function voidJunit(path: string): void {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return
  const message = 'the command ended before it had a verdict'
  writeJunit(path, 'turncoat', [
    { name: 'verdict', problem: { kind: 'error', message, text: message } },
  ])
}

export function writeJunit(path: string, suite: string, cases: readonly JunitCase[]): void {
  const count = (kind: string): number =>
    cases.filter(({ problem }) => problem?.kind === kind).length
  const rows = cases.map(({ name, seconds = 0, problem }) => {
    const open = `    <testcase classname="${escape(suite)}" name="${escape(name)}" time="${seconds}"`
    if (!problem) return `${open}/>`
    const { kind, message, text } = problem
    return `${open}><${kind} message="${escape(message)}">${escape(text)}</${kind}></testcase>`
  })
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="${count('error')}"`
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="${escape(suite)}" ${totals}>`,
    ...rows,
    '  </testsuite>',
    '</testsuites>\n',
  ]
  writeTextFile(path, lines.join('\n'))
}
