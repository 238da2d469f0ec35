import { once } from 'node:events'
import { InvalidArgumentError, Option, type Command } from 'commander'
import { suggest } from '../base/text.js'
import { EVENT_KINDS } from '../codec/event.js'
import type { TraceFilter } from '../trace/filter.js'
import type { TraceEvent } from '../trace/types.js'
import { durationMs } from './flags.js'
import { paint, printWarning } from './terminal.js'
import { TRACE_ARGUMENT, traceFile } from './trace-file.js'

const BATCH_CHARACTERS = 64 * 1024
const TONES: Partial<Record<TraceEvent['kind'], Parameters<typeof paint>[0]>> = {
  drop: 'bad',
  error: 'bad',
  crash: 'bad',
  fault: 'doubtful',
  attack: 'doubtful',
  observe: 'good',
  sample: 'faint',
}

function listOption(flags: string, help: string, choices?: readonly string[]): Option {
  return new Option(flags, help).argParser((text, earlier: string[] | undefined) => {
    const words = (choices ? text.toLowerCase() : text).split(',').map((word) => word.trim())
    const unknown = words.find((word) => choices && !choices.includes(word))
    if (unknown === undefined) return [...(earlier ?? []), ...words]
    throw new InvalidArgumentError(`There is no "${unknown}"; ${suggest(unknown, choices ?? [])}`)
  })
}

async function trace(target: string, flags: TraceFilter & { json?: boolean }): Promise<void> {
  const { describeEvent, eventToJson } = await import('../trace/describe.js')
  const { EventFilter } = await import('../trace/filter.js')
  const { openTrace } = await import('../trace/reader.js')
  const { SentPayloads } = await import('../trace/sent-payloads.js')
  const sent = new SentPayloads()
  const opened = await openTrace(traceFile(target))
  const filter = new EventFilter(flags, opened.header)
  const lineOf = (event: TraceEvent): string => {
    const tone = process.stdout.isTTY ? TONES[event.kind] : undefined
    return tone ? paint(tone, describeEvent(event)) : describeEvent(event)
  }
  let batch = ''
  try {
    for await (const recorded of opened.events()) {
      const event = sent.complete(recorded)
      if (filter.passes(event)) batch += `${flags.json ? eventToJson(event) : lineOf(event)}\n`
      if (batch.length < BATCH_CHARACTERS) continue
      // A slow reader, such as a pager, slows the reading of the file too.
      if (!process.stdout.write(batch)) await once(process.stdout, 'drain')
      batch = ''
    }
  } finally {
    process.stdout.write(batch)
  }
  for (const warning of [opened.warning, ...filter.warnings()]) if (warning) printWarning(warning)
}

export function addTraceCommand(program: Command): void {
  program
    .command('trace')
    .description("print a trace's events, one a line")
    .argument(...TRACE_ARGUMENT)
    .addOption(
      listOption('--node <names>', 'only events at, from or sent by name to these nodes or roles'),
    )
    .addOption(listOption('--type <types>', 'only events about messages of these types'))
    .addOption(listOption('--channel <names>', 'only events on these channels, or protocol ids'))
    .addOption(
      listOption('--kind <kinds>', `only these kinds: ${EVENT_KINDS.join(', ')}`, EVENT_KINDS),
    )
    .addOption(
      listOption(
        '--label <labels>',
        'only these rules, attacks, observations or reasons for a drop',
      ),
    )
    .addOption(listOption('--message <ids>', 'only the events of these messages'))
    .option('--from <time>', 'only events at or after this time, such as 1.5s', durationMs)
    .option('--to <time>', 'only events at or before this time', durationMs)
    .option('--json', 'print one JSON object a line')
    .addHelpText(
      'after',
      '\nA filter takes a list, separated by commas. An event must pass every filter.\n\n' +
        'Example:\n  turncoat trace results --node replica-1 --kind fault,attack --to 2s',
    )
    .action(trace)
}
