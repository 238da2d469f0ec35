import type { Command } from 'commander'
import { jsonOption } from './flags.js'
import { paint, printJson, printLines } from './terminal.js'

async function list({ json }: { json?: boolean }): Promise<void> {
  const { scenarios } = await import('../protocols/index.js')
  const rows = scenarios.map(({ name, description = '', runtime = 'process', params = {} }) => {
    const defaults = Object.entries(params).map(([key, schema]) => [
      key,
      schema.safeParse(undefined).data ?? null,
    ])
    return {
      name,
      description,
      runtime,
      params: Object.fromEntries(defaults) as Record<string, unknown>,
    }
  })
  if (json) {
    printJson(rows)
    return
  }
  const width = Math.max(0, ...rows.map(({ name }) => name.length))
  const setting = ([key, value]: [string, unknown]): string =>
    value === null ? key : `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`
  printLines(
    rows.flatMap(({ name, description, runtime, params }) => {
      const settings = Object.entries(params).map(setting)
      const details = [`on ${runtime}`, ...settings].join('  ')
      return [
        `${name.padEnd(width)}  ${description}`,
        `${' '.repeat(width)}  ${paint('faint', details)}`,
      ]
    }),
  )
}

export function addListCommand(program: Command): void {
  program
    .command('list')
    .description('list the built-in scenarios, with their runtimes and parameters')
    .addOption(jsonOption())
    .addHelpText('after', '\nExample:\n  turncoat list --json')
    .action(list)
}
