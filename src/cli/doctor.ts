import type { Command } from 'commander'
import { errorText } from '../base/errors.js'
import { printable } from '../base/text.js'
import { paint, printJson, printLines } from './terminal.js'

/** Something that this machine can do, unless there is a `problem`, which says what to do about it. */
interface Finding {
  readonly name: string
  readonly works: boolean
  readonly problem?: string
}

const finding = (name: string, problem?: string): Finding => ({ name, works: !problem, problem })

async function containerRuntime(runtime: 'compose' | 'swarm'): Promise<Finding> {
  const { openDeployment } = await import('../runtime/containers/testnet.js')
  const opening = openDeployment(runtime, 'turncoat-doctor')
  return finding(runtime, await opening.then(() => undefined, errorText))
}

async function programs(): Promise<Finding[]> {
  const { kernelFaults } = await import('../runtime/namespaces/machine.js')
  const support = await kernelFaults().catch(errorText)
  if (typeof support === 'string') return [finding('programs on process', support)]
  const { drop, bandwidth, delay } = support.lacks
  return [
    finding('programs on process'),
    finding('crash, pause'),
    finding('partition, drop, powerCut', drop),
    finding('throttle', bandwidth),
    finding('delay, jitter', delay),
  ]
}

function linesOf(title: string, findings: readonly Finding[]): string[] {
  const lines = findings.map(({ name, problem }) =>
    problem === undefined
      ? `  ${paint('good', 'yes')}  ${name}`
      : `  ${paint('bad', 'no')}   ${name}: ${printable(problem)}`,
  )
  return [title, ...lines]
}

async function doctor({ json }: { json?: boolean }): Promise<void> {
  const [ofPrograms, ...containers] = await Promise.all([
    programs(),
    containerRuntime('compose'),
    containerRuntime('swarm'),
  ])
  const noSignals = process.platform === 'win32' ? 'it needs POSIX signals; use WSL' : undefined
  const runtimes = [
    ...['sim', 'sim-gossip', 'local'].map((name) => finding(name)),
    finding('process', noSignals),
    ...containers,
  ]
  if (json) {
    printJson({ runtimes, programs: ofPrograms })
    return
  }
  printLines([
    ...linesOf('Runtimes', runtimes),
    ...linesOf('Programs, and the faults that this kernel can apply to them', ofPrograms),
  ])
}

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('say which runtimes and faults this machine can do, and what the rest need')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', '\nExample:\n  turncoat doctor')
    .action(doctor)
}
