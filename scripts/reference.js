// Generates the reference for the API and the command line, and fails if what is in docs/ differs.
// With --write, it rewrites that.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { Application } from 'typedoc'
import { createProgram } from '../dist/cli/program.js'

const SCRATCH = '.turncoat/reference'
const TARGET = 'docs/reference'
const NOTE = '<!-- Generated from the source. To update it: npm run check:reference -- --write -->'

function helpOf(command) {
  let text = ''
  command.configureOutput({
    writeOut: (piece) => (text += piece),
    getOutHelpWidth: () => 100,
    getOutHasColors: () => false,
  })
  command.outputHelp()
  return text.trim()
}

function commandSections(command, path) {
  const own = `${path.length > 1 ? `## ${path.join(' ')}\n\n` : ''}\`\`\`text\n${helpOf(command)}\n\`\`\``
  const visible = command
    .createHelp()
    .visibleCommands(command)
    .filter((each) => each.name() !== 'help')
  return [own, ...visible.flatMap((each) => commandSections(each, [...path, each.name()]))]
}

function undocumented(project) {
  const exported = project.children.flatMap((entry) => [entry, ...entry.children])
  const isBare = (each) =>
    !each.isReference() && !each.comment && !each.signatures?.some(({ comment }) => comment)
  return exported.filter(isBare).map((each) => each.getFriendlyFullName())
}

async function writeApi(out) {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
  const entries = Object.values(exports).filter(({ types }) => types)
  const typedoc = await Application.bootstrapWithPlugins({
    entryPoints: entries.map((entry) => entry.default.replace(/^\.\/dist(.*)js$/, 'src$1ts')),
    plugin: ['typedoc-plugin-markdown'],
    outputs: [{ name: 'markdown', path: out }],
    name: 'API reference',
    router: 'module',
    readme: 'none',
    logLevel: 'Warn',
    skipErrorChecking: true,
    disableSources: true,
    excludeInternal: true,
    excludeExternals: true,
    excludeProtected: true,
    hidePageHeader: true,
    hideBreadcrumbs: true,
    useCodeBlocks: true,
    parametersFormat: 'table',
    interfacePropertiesFormat: 'table',
    classPropertiesFormat: 'table',
    typeDeclarationFormat: 'table',
    tableColumnSettings: { hideInherited: true, hideModifiers: true, hideOverrides: true },
    flattenOutputFiles: true,
    validation: { notExported: false, invalidLink: true },
  })
  const project = await typedoc.convert()
  typedoc.validate(project)
  for (const name of undocumented(project)) typedoc.logger.error(`${name} has no doc comment`)
  await typedoc.generateOutputs(project)
  if (typedoc.logger.hasWarnings() || typedoc.logger.hasErrors()) process.exitCode = 1
}

rmSync(SCRATCH, { recursive: true, force: true })
mkdirSync(SCRATCH, { recursive: true })
const sections = commandSections(createProgram(), ['turncoat'])
writeFileSync(join(SCRATCH, 'cli.md'), `${['# Command line', ...sections].join('\n\n')}\n`)
await writeApi(join(SCRATCH, 'api'))

const pagesIn = (folder) => [
  'cli.md',
  ...readdirSync(join(folder, 'api')).map((page) => `api/${page}`),
]
const read = (...path) =>
  existsSync(join(...path)) ? readFileSync(join(...path), 'utf8') : undefined
for (const page of pagesIn(SCRATCH))
  writeFileSync(join(SCRATCH, page), `${NOTE}\n\n${read(SCRATCH, page)}`)

if (process.argv.includes('--write')) {
  rmSync(join(TARGET, 'api'), { recursive: true, force: true })
  cpSync(SCRATCH, TARGET, { recursive: true })
}
const pages = new Set([...pagesIn(SCRATCH), ...pagesIn(TARGET)])
const stale = [...pages].filter((page) => read(SCRATCH, page) !== read(TARGET, page))
if (stale.length > 0) {
  console.error(`Stale in ${TARGET}: ${stale.join(', ')}. Run: npm run check:reference -- --write`)
  process.exitCode = 1
}
