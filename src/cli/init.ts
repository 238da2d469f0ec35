import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { createRequire } from 'node:module'
import { join, relative, resolve } from 'node:path'
import { Option, type Command } from 'commander'
import { ConfigError, errorText } from '../base/errors.js'
import { jsonText } from '../base/files.js'
import { printable } from '../base/text.js'
import { printLines } from './terminal.js'

type Dependencies = Readonly<Record<string, string>>

/** The files around the sources. A folder that has its own keeps them. */
function supportFiles(
  packageRoot: string,
  installed: boolean,
  dependencies: Dependencies | undefined,
): Record<string, string> {
  return {
    'package.json': jsonText({
      private: true,
      type: 'module',
      scripts: { test: 'node --test' },
      dependencies,
      ...(!installed && { devDependencies: { turncoat: `file:${packageRoot}` } }),
    }),
    'tsconfig.json': jsonText({
      compilerOptions: {
        target: 'ES2023',
        module: 'preserve',
        strict: true,
        noEmit: true,
        skipLibCheck: true,
      },
    }),
    '.gitignore': 'node_modules\nresults\n',
  }
}

function isInstalled(folder: string): boolean {
  const paths = createRequire(join(folder, 'package.json')).resolve.paths('turncoat') ?? []
  return paths.some((path) => existsSync(join(path, 'turncoat')))
}

/** Links this copy in, as `npm install <folder>` would, so that the test passes with no install. */
function link(packageRoot: string, folder: string): void {
  const modules = join(folder, 'node_modules')
  mkdirSync(join(modules, '.bin'), { recursive: true })
  symlinkSync(packageRoot, join(modules, 'turncoat'), 'junction')
  if (process.platform === 'win32') return
  symlinkSync('../turncoat/dist/cli/main.js', join(modules, '.bin', 'turncoat'))
}

/** The packages that a template's sources import, which its own package.json lists. */
function dependenciesOf(template: string): Dependencies | undefined {
  const file = join(template, 'package.json')
  if (!existsSync(file)) return undefined
  return (JSON.parse(readFileSync(file, 'utf8')) as { dependencies?: Dependencies }).dependencies
}

async function init(given = '.', flags: { app?: boolean; program?: boolean }): Promise<void> {
  const { PACKAGE_ROOT } = await import('../scenario/load/load.js')
  const { shellWord } = await import('../scenario/load/repeat.js')
  const [packageRoot, folder] = [resolve(PACKAGE_ROOT), resolve(given)]
  const kind = flags.app ? 'app' : flags.program ? 'program' : 'project'
  const templates = join(packageRoot, 'templates', kind)
  const sources = readdirSync(templates).filter((name) => name !== 'package.json')
  const dependencies = dependenciesOf(templates)
  const hasManifest = existsSync(join(folder, 'package.json'))
  const taken = sources.filter((name) => existsSync(join(folder, name)))
  if (taken.length > 0) {
    throw new ConfigError(`${folder} already has ${taken.join(', ')}; nothing was written`)
  }

  const installed = isInstalled(folder)
  const files = [
    ...sources.map((name) => [name, readFileSync(join(templates, name), 'utf8')] as const),
    ...Object.entries(supportFiles(packageRoot, installed, dependencies)),
  ]
  const lines: string[] = []
  try {
    mkdirSync(folder, { recursive: true })
    for (const [name, text] of files) {
      const kept = existsSync(join(folder, name))
      if (!kept) writeFileSync(join(folder, name), text, { flag: 'wx' })
      lines.push(`${kept ? 'kept ' : 'wrote'} ${name}`)
    }
    if (!installed) link(packageRoot, folder)
  } catch (cause) {
    throw new ConfigError(`cannot write a project in ${folder}: ${errorText(cause)}`, { cause })
  }
  const away = relative('.', folder) === '' ? [] : [`  cd ${printable(shellWord(given))}`]
  // A package.json that was kept does not list them.
  const wanted = Object.entries(hasManifest ? (dependencies ?? {}) : {})
  const install = ['  npm install', ...wanted.map((pair) => shellWord(pair.join('@')))].join(' ')
  printLines([
    ...lines,
    '',
    'Next:',
    ...away,
    ...(dependencies ? [install] : []),
    '  node --test',
    '  npx --no turncoat run scenario.ts',
  ])
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a small project with a scenario and a test; nothing is overwritten')
    .argument('[dir]', 'where to write it (default: the current folder)')
    .option('--app', 'test a libp2p application, and not a protocol written as an engine')
    .addOption(new Option('--program', 'test a binary or an image').conflicts('app'))
    .addHelpText(
      'after',
      '\nExample:\n  turncoat init my-protocol\n  turncoat init --program my-node',
    )
    .action(init)
}
