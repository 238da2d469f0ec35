// Runs a benchmark on another commit and on the working tree, each in a process of its own.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('../..', import.meta.url))

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).trim()

/** The commit's own files, dependencies and build. They are kept for the next comparison. */
export function checkOut(commit) {
  let id
  try {
    id = run(ROOT, 'git', 'rev-parse', '--verify', '--end-of-options', `${commit}^{commit}`)
  } catch {
    return undefined
  }
  const folder = join(ROOT, '.turncoat/against', id)
  const built = join(folder, '.built')
  if (!existsSync(built)) {
    console.error(`installing and building ${commit} in ${folder}`)
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder, { recursive: true })
    run(ROOT, 'git', 'archive', '--output', join(folder, 'tree.tar'), id)
    run(folder, 'tar', '-xf', 'tree.tar')
    run(folder, process.execPath, 'scripts/prepare.js')
    writeFileSync(built, '')
  }
  // A case that is newer than the commit runs there as it is written here.
  cpSync(join(ROOT, 'bench'), join(folder, 'bench'), { recursive: true, force: false })
  return folder
}

/** The two sides of a comparison. Each returns Turncoat's own rate, or else the case's first figure. */
export function sidesAgainst(folder, name, rounds) {
  const side = (cwd) => () => {
    const args = ['bench/run.js', name, '--json', '--rounds', String(rounds)]
    const figures = JSON.parse(
      run(cwd, process.execPath, ...args)
        .split('\n')
        .at(-1),
    )
    return figures.turncoat ?? Object.values(figures).find((value) => typeof value === 'number')
  }
  return { turncoat: side(ROOT), baseline: side(folder) }
}
