import { dirname, join, resolve } from 'node:path'
import type { Command } from 'commander'
import { ConfigError } from '../base/errors.js'
import { printable } from '../base/text.js'
import { jsonOption } from './flags.js'
import { printJson, printLines, printWarning } from './terminal.js'
import { inFolder, TRACE_ARGUMENT, traceFile } from './trace-file.js'

async function report(target: string, flags: { out?: string; json?: boolean }): Promise<void> {
  const { writeReport } = await import('../report/write-report.js')
  const trace = traceFile(target)
  const page = resolve(
    flags.out === undefined
      ? join(dirname(trace), 'report.html')
      : inFolder(flags.out, 'report.html'),
  )
  if (page === resolve(trace))
    throw new ConfigError(`the report would overwrite the trace ${trace}`)
  const { warning } = await writeReport(trace, page)
  if (warning !== undefined) printWarning(warning)
  if (flags.json) printJson({ report: page })
  else printLines([printable(page)])
}

export function addReportCommand(program: Command): void {
  program
    .command('report')
    .description('make a page about a run, which works offline, and print its path')
    .argument(...TRACE_ARGUMENT)
    .option(
      '--out <path>',
      'the file to write, or a folder for it (default: report.html beside the trace)',
    )
    .addOption(jsonOption())
    .addHelpText('after', '\nExample:\n  turncoat report results/trace.pb.gz')
    .action(report)
}
