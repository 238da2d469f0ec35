import { InvalidArgumentError, Option, type Command } from 'commander'
import { FAULT_KINDS, SEARCH_RUNTIMES, STRATEGIES } from '../explore/choices.js'
import type { ExploreOptions, SearchResult } from '../explore/index.js'
import { EXIT_CODES } from '../scenario/checks/verdict.js'
import { choiceOption, durationMs, jsonOption, junitOption } from './flags.js'
import { seedOption, setOption, wholeNumber } from './flags.js'
import { writeJunit, type JunitCase } from './junit.js'
import { temporaryOut } from './out-folder.js'
import type { ResultFlags } from './print-result.js'
import { interruptSignal, paint, printJson, printLines, progressLine } from './terminal.js'

interface OutputFlags extends Pick<ExploreOptions, 'out' | 'save'>, ResultFlags {}

interface ExploreFlags extends ExploreOptions, OutputFlags {
  readonly set?: Record<string, string>
}

/** Where standard error is a log and not a terminal, a line this often shows that it is alive. */
const LOG_EVERY_MS = 30_000

function parseShard(word: string): ExploreOptions['shard'] {
  const [, index, count] = /^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(word) ?? []
  if (index === undefined) throw new InvalidArgumentError('It takes i/n, such as 1/4.')
  return { index: Number(index), count: Number(count) }
}

function parseList(words: string): string[] {
  return [...new Set(words.toLowerCase().split(/[\s,]+/))].filter((word) => word !== '')
}

async function print(result: SearchResult, { json, junit }: ResultFlags): Promise<void> {
  const { headline, paintSearch, summarizeSearch } = await import('../explore/summary.js')
  if (json) printJson(result)
  else printLines(paintSearch(result, paint))
  const { scenario, search, verdict, seconds } = result
  process.exitCode = EXIT_CODES[verdict]
  if (junit === undefined) return
  const problem: JunitCase['problem'] = {
    kind: verdict === 'fail' ? 'failure' : 'error',
    message: result.smallest?.reason ?? `${result.reason}; ${headline(result)}`,
    text: summarizeSearch(result).join('\n'),
  }
  const name = `${scenario}: ${search.strategy}`
  writeJunit(junit, scenario, [{ name, seconds, ...(verdict !== 'pass' && { problem }) }])
}

async function search(target: string, flags: ExploreFlags): Promise<void> {
  const { explore } = await import('../explore/index.js')
  const line = progressLine()
  let loggedMs = performance.now()
  const onProgress: ExploreOptions['onProgress'] = ({ runs, total, failures }) => {
    const text = `${runs}${total === Infinity ? '' : ` of ${total}`} runs, ${failures} failed`
    line.show(text)
    if (process.stderr.isTTY || performance.now() - loggedMs < LOG_EVERY_MS) return
    loggedMs = performance.now()
    process.stderr.write(`${text}\n`)
  }
  const { set: params, out = temporaryOut(), json, junit, ...rest } = flags
  const options = { ...rest, params, out, onProgress, signal: interruptSignal() }
  await print(await explore(target, options).finally(() => line.clear()), { json, junit })
}

async function merge(paths: string[], flags: OutputFlags): Promise<void> {
  const { mergeShards } = await import('../explore/index.js')
  const { out = temporaryOut(), save } = flags
  await print(await mergeShards(paths, { out, save }), flags)
}

function addOutputOptions(command: Command): Command {
  return command
    .option(
      '--out <dir>',
      'where the result, plans, trace and report go (default: a temporary folder)',
    )
    .option('--save <file>', 'where the smallest failing plan goes, to keep as a test')
    .addOption(junitOption())
    .addOption(jsonOption())
}

export function addExploreCommands(program: Command): void {
  const count = (flags: string, help: string, min: number): Option =>
    new Option(flags, help).argParser(wholeNumber(min))
  const explore = program
    .command('explore')
    .description('search for faults that break a scenario, and shrink one failure of each kind')
    .argument('<scenario>', 'a built-in name, or a .ts or .js file')
    .addOption(choiceOption('--strategy <name>', 'how it searches (default: auto)', STRATEGIES))
    .addOption(
      count(
        '--runs <n>',
        'how many runs (default: 5000 for auto, else 1000 or all static schedules)',
        1,
      ),
    )
    .addOption(seedOption())
    .addOption(setOption())
    .addOption(
      choiceOption(
        '--runtime <name>',
        'where it runs (default: sim, or process for programs)',
        SEARCH_RUNTIMES,
      ),
    )
    .option('--budget <duration>', 'stop after this much real time, such as 10m', durationMs)
    .option('--stop-at-first', 'stop at the first failure')
    .addOption(count('--workers <n>', 'how many threads (default: one for each core)', 1))
    .option('--shard <i/n>', 'run only this part; "turncoat merge" adds the parts up', parseShard)
    .option(
      '--window <duration>',
      'how long faults last, in virtual time (default: 5s)',
      durationMs,
    )
    .option(
      '--faults <kinds>',
      `auto, seeds: which of ${FAULT_KINDS.join(', ')} (default: the first seven, and the first four)`,
      parseList,
    )
    .addOption(
      count(
        '--faulty <n>',
        'auto: how many members may lie or run twice (default: as the scenario or protocol says)',
        0,
      ),
    )
    .addOption(count('--twins <n>', 'twins: how many members run twice (default: 1)', 0))
    .addOption(count('--groups <n>', 'twins: how many groups a partition has (default: 2)', 1))
    .addOption(count('--rounds <n>', 'twins, byzzfuzz: how many rounds (default: 7 and 10)', 1))
    .option('--static', 'twins: one leader and one partition for all rounds')
    .option('--schedules <file>', "twins: run a file of the Twins authors' simulator")
    .addOption(count('--process-faults <n>', 'byzzfuzz: lies in each run (default: drawn)', 0))
    .addOption(
      count('--network-faults <n>', 'byzzfuzz: partitions in each run (default: drawn)', 0),
    )
  addOutputOptions(explore)
    .addHelpText(
      'after',
      '\nExamples:\n  turncoat explore scenario.ts\n  turncoat explore scenario.ts --runtime process --budget 10m\n  turncoat explore hotstuff --strategy twins --static --set bug=small-quorum',
    )
    .action(search)

  const merging = program
    .command('merge')
    .description('add up the shards of a search')
    .argument('<results...>', "each shard's --out folder, or a file with what its --json printed")
  addOutputOptions(merging)
    .addHelpText('after', '\nExample:\n  turncoat merge shard-1 shard-2 --out results')
    .action(merge)
}
