import { rmSync, writeFileSync } from 'node:fs'
import type { Command } from 'commander'
import type { RunOptions } from '../api.js'
import { printable } from '../base/text.js'
import { muxerOption, routerOption, seedOption, setOption } from './flags.js'
import { printResult } from './print-result.js'
import { interruptSignal, printLines, printWarning } from './terminal.js'

interface ComposeFlags extends Pick<RunOptions, 'seed' | 'router' | 'muxer'> {
  readonly out: string
  readonly set?: Record<string, string>
  readonly stayUp?: boolean
}

async function compose(target: string, flags: ComposeFlags): Promise<void> {
  const { prepare } = await import('../api.js')
  const { FOLDER_BUILD, freshName, writeTestnet } = await import('../runtime/containers/folder.js')
  const { shellWord } = await import('../scenario/load/repeat.js')
  const { out, stayUp, seed, set: params, router, muxer } = flags
  const { plan, settings } = await prepare(target, {
    seed,
    params,
    router,
    muxer,
    runtime: 'compose',
    onWarning: printWarning,
  })
  const { repeat } = settings
  await writeTestnet(out, plan, { repository: freshName(), build: FOLDER_BUILD, stayUp, repeat })
  printLines([
    `wrote a testnet of ${plan.instances.length} nodes. To run it:`,
    `  cd ${printable(shellWord(out))}`,
    `  docker compose up ${stayUp ? '--detach' : '--exit-code-from runner'}`,
    'To remove it:',
    `  docker compose ${stayUp ? '--profile prometheus ' : ''}down --volumes --rmi all`,
  ])
}

async function runner(config: string, { healthFile }: { healthFile: string }): Promise<void> {
  const { withReport } = await import('../api.js')
  const { runFromConfig } = await import('../runtime/containers/inside.js')
  const result = await runFromConfig(config, {
    signal: interruptSignal(),
    onProgress: (text) => console.error(printable(text)),
    onListening: () => writeFileSync(healthFile, ''),
  })
  printResult(await withReport(result), {})
}

async function keys(target: string, volumes: string): Promise<void> {
  const { prepare } = await import('../api.js')
  const { HEALTH_FILE } = await import('../runtime/containers/layout.js')
  const { outlastRun, writeKeys } = await import('../runtime/containers/inside.js')
  writeKeys((await prepare(target, { runtime: 'compose' })).plan, volumes)
  writeFileSync(HEALTH_FILE, '')
  // The next "up" starts this container again, and must wait for its new keys.
  await outlastRun(interruptSignal()).finally(() => rmSync(HEALTH_FILE))
}

export function addComposeCommands(program: Command): void {
  program
    .command('compose')
    .description('write a folder that runs a scenario with "docker compose up"')
    .argument('<scenario>', 'a built-in name, a .ts or .js file, or an experiment')
    .requiredOption('--out <dir>', 'a new or empty folder (required)')
    .option('--stay-up', 'run until stopped, with metrics for Prometheus')
    .addOption(seedOption())
    .addOption(setOption())
    .addOption(routerOption())
    .addOption(muxerOption())
    .addHelpText('after', '\nExample:\n  turncoat compose wintermute --out testnet')
    .action(compose)

  // Only a testnet's own compose file calls these, in the copy of Turncoat that it comes with.
  program
    .command('runner', { hidden: true })
    .argument('<config>')
    .requiredOption('--health-file <file>')
    .addHelpText('after', '\nExample:\n  turncoat runner config.json --health-file /tmp/healthy')
    .action(runner)
  program
    .command('keys', { hidden: true })
    .argument('<scenario>')
    .argument('<volumes>')
    .addHelpText('after', '\nExample:\n  turncoat keys wintermute /volumes')
    .action(keys)
}
