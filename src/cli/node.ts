import { writeFileSync } from 'node:fs'
import type { Command } from 'commander'
import { ConfigError } from '../base/errors.js'
import { printable } from '../base/text.js'
import type { NodeConfig } from '../runtime/real/node-config.js'
import { EXIT_CODES } from '../scenario/checks/verdict.js'
import { durationMs, seedOption, setOption, wholeNumber } from './flags.js'
import { interruptSignal, printLines } from './terminal.js'

interface ConfigureFlags {
  readonly out: string
  readonly port: number
  readonly seed?: number
  readonly set?: Record<string, string>
}

const CONFIG_VARIABLE = 'TURNCOAT_NODE_CONFIG'
const WAIT_MS = 30_000

async function findConfig(file: string | undefined): Promise<NodeConfig> {
  if (file !== undefined)
    return (await import('../runtime/process/config-files.js')).readNodeConfig(file)
  const json = process.env[CONFIG_VARIABLE]
  if (!json) {
    throw new ConfigError(
      `name a configuration file, or set ${CONFIG_VARIABLE}; "turncoat node configure" makes some`,
    )
  }
  // It holds keys, which the node's children have no need to inherit.
  Reflect.deleteProperty(process.env, CONFIG_VARIABLE)
  return (await import('../runtime/real/node-config.js')).parseNodeConfig(json, CONFIG_VARIABLE)
}

function plain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key]
  if (original instanceof Uint8Array) return Buffer.from(original).toString('hex')
  return typeof value === 'bigint' ? String(value) : value
}

async function runNode(
  file: string | undefined,
  { wait: waitMs = WAIT_MS, healthFile }: { wait?: number; healthFile?: string },
): Promise<void> {
  const config = await findConfig(file)
  const signal = interruptSignal()
  const healthy = (): void => (healthFile === undefined ? undefined : writeFileSync(healthFile, ''))
  if (config.runner) {
    const { supervise } = await import('../runtime/containers/supervisor.js')
    const echo = (text: string): void => void process.stderr.write(text)
    return supervise(config, config.runner, { signal, echo, onReached: healthy })
  }
  const { runStandalone } = await import('../runtime/process/standalone.js')
  const outcome = await runStandalone(config, {
    waitMs,
    signal,
    onEvent(timeMs, event) {
      if (event.kind === 'start') healthy()
      if (!['start', 'observe', 'error'].includes(event.kind)) return
      const line = { node: config.name, timeMs: Math.round(timeMs), ...event }
      printLines([printable(JSON.stringify(line, plain))])
    },
  })
  if (outcome === 'failed') process.exitCode = EXIT_CODES.fail
}

async function configure(
  target: string,
  { out, port, seed, set: params }: ConfigureFlags,
): Promise<void> {
  const { prepare } = await import('../api.js')
  const { writeNodeConfigs } = await import('../runtime/process/config-files.js')
  const { plan } = await prepare(target, { runtime: 'process', seed, params })
  printLines(writeNodeConfigs(plan, out, port))
}

export function addNodeCommand(program: Command): void {
  program
    .command('node')
    .description('run one node: on its own, or for the runner that its configuration names')
    .argument('[config]', `a configuration file (default: the JSON in ${CONFIG_VARIABLE})`)
    .option(
      '--wait <duration>',
      'on its own, how long the engine waits for neighbours (default: 30s)',
      durationMs,
    )
    .option('--health-file <file>', 'a file to create once the node is up')
    .addHelpText(
      'after',
      '\nExample:\n  turncoat node configure pass-through --out net\n  turncoat node net/sealer-0.json',
    )
    .action(runNode)
    .command('configure')
    .description('write a configuration, with fresh keys, for each node of a scenario')
    .argument('<scenario>', 'a built-in name, or a .ts or .js file')
    .requiredOption('--out <dir>', 'where the files go (required)')
    .option('--port <n>', 'the first of the loopback ports to use', wholeNumber(1), 4100)
    .addOption(seedOption())
    .addOption(setOption())
    .addHelpText('after', '\nExample:\n  turncoat node configure pass-through --out net')
    .action(configure)
}
