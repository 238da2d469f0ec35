import { lstatSync, mkdirSync, readdirSync, readFileSync, realpathSync } from 'node:fs'
import { renameSync, rmdirSync, rmSync, writeFileSync } from 'node:fs'
import { hostname } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { ConfigError, errorText } from '../../base/errors.js'

/** Who is writing to a folder, and which nodes may have logs there. */
interface Claim {
  readonly pid: number
  readonly host: string
  readonly nodes: readonly { readonly name: string }[]
}

export interface ClaimOptions {
  /** The nodes of the run, whose logs a later run must clear if this one is killed. */
  readonly nodes?: Claim['nodes']
  /** A file that the run was started from, and that must stay even if it lies in the folder. */
  readonly keep?: string
}

const CLAIM_FILE = '.turncoat-lock'
const PAGE = / - Turncoat<\/title>/
const PLAN = /"format": ?"turncoat-plan"/

/** The files that any run may overwrite, each with what shows that Turncoat wrote it. */
const FIXED_FILES = {
  'result.json': /"scenario": ?"[^]*"verdict": ?"/,
  'report.html': PAGE,
  'search.html': PAGE,
  'sweep.html': PAGE,
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH'
  }
}

/** Returns whether it was missing. */
export function makeOutFolder(out: string): boolean {
  try {
    return mkdirSync(out, { recursive: true }) !== undefined
  } catch (cause) {
    throw new ConfigError(`cannot make the output folder: ${errorText(cause)}`, { cause })
  }
}

// Neither follows a symbolic link: what lies behind one was put there by the user.
const isFile = (path: string): boolean => !!lstatSync(path, { throwIfNoEntry: false })?.isFile()
const isFolder = (path: string): boolean =>
  !!lstatSync(path, { throwIfNoEntry: false })?.isDirectory()
const textOf = (path: string): string => (isFile(path) ? readFileSync(path, 'utf8') : '')

function readRecord(path: string): Partial<Claim> {
  try {
    return Object(JSON.parse(textOf(path))) as Partial<Claim>
  } catch {
    return {}
  }
}

function namesIn(folder: string, pattern: RegExp): string[] {
  const names = isFolder(folder) ? readdirSync(folder) : []
  return names.filter((name) => pattern.test(name)).map((name) => join(folder, name))
}

/** What an earlier run, search or sweep left in a folder. */
function leftovers(out: string, killed: Claim['nodes']): string[] {
  const own = Object.entries(FIXED_FILES)
    .filter(([name, sign]) => sign.test(textOf(join(out, name))))
    .map(([name]) => join(out, name))
  const { nodes } = readRecord(join(out, 'result.json'))
  const logs = [...killed, ...(Array.isArray(nodes) ? (nodes as Claim['nodes']) : [])]
  const logNames = new Set(
    [...logs.map(({ name }) => name), 'attacker'].map((name) => join(out, 'logs', `${name}.log`)),
  )
  const plans = [
    ...namesIn(out, /^smallest\.plan\.json$/),
    ...namesIn(join(out, 'failures'), /^run-\d+\.plan\.json$/),
  ]
  const csv = join(out, 'sweep.csv')
  const swept = /^\ufeff?run,scenario,/.test(textOf(csv))
  const innerRuns = [
    ...(swept ? namesIn(out, /^\d+$/) : []),
    ...namesIn(join(out, 'failures'), /^smallest-\d+$/),
  ].filter(isFolder)
  const files = [
    ...namesIn(join(out, 'logs'), /\.log$/).filter((path) => logs.length > 0 && logNames.has(path)),
    ...plans.filter((path) => PLAN.test(textOf(path))),
    ...(swept ? [csv] : []),
    join(out, 'trace.pb.gz'),
    ...own,
  ]
  return [...innerRuns.flatMap((run) => leftovers(run, [])), ...files.filter(isFile)]
}

function clear(out: string, killed: Claim['nodes'], keep: string | undefined): void {
  for (const [name, sign] of Object.entries(FIXED_FILES)) {
    const text = textOf(join(out, name))
    if (text === '' || sign.test(text)) continue
    throw new ConfigError(
      `${join(out, name)} is not Turncoat's, and would be overwritten; move it, or give another --out`,
    )
  }
  const kept = keep !== undefined && isFile(keep) ? realpathSync(keep) : undefined
  for (const file of leftovers(out, killed)) {
    if (realpathSync(file) === kept) continue
    rmSync(file)
    for (
      let folder = dirname(file);
      folder !== out && readdirSync(folder).length === 0;
      folder = dirname(folder)
    ) {
      rmdirSync(folder)
    }
  }
}

/** Writes the claim, and returns the nodes of a killed run whose claim it replaced. */
function takeClaim(out: string, claim: Claim): Claim['nodes'] {
  const file = join(out, CLAIM_FILE)
  const create = (path: string): boolean => {
    try {
      writeFileSync(path, JSON.stringify(claim), { flag: 'wx' })
      return true
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false
      throw error
    }
  }
  if (create(file)) return []
  const { pid, host, nodes = [] } = readRecord(file)
  // Of two runs that find the same dead claim, only one can create this file.
  const turn = `${file}-${pid}`
  if (typeof pid === 'number' && host === claim.host && !isRunning(pid) && create(turn)) {
    const unchanged = readRecord(file).pid === pid
    if (unchanged) renameSync(turn, file)
    else rmSync(turn)
    if (unchanged) return nodes
  }
  const who =
    pid === undefined ? '' : ` (process ${pid}${host === claim.host ? '' : ` on ${host}`})`
  throw new ConfigError(
    `another run${who} is writing to ${out}; give each run its own --out, ` +
      `or if that run is gone, delete ${file}`,
  )
}

/** The claims of this process, to give up if it exits in the middle of a run. */
const held = new Set<() => void>()

/**
 * Takes a folder for one run, search or sweep, and deletes what an earlier one left there. It
 * refuses a folder that is in use. Returns the function that gives the folder up.
 */
export function claimOutFolder(given: string | undefined, options: ClaimOptions = {}): () => void {
  if (given === undefined) return () => undefined
  if (typeof given !== 'string' || given === '') throw new ConfigError('"out" must name a folder')
  const out = resolve(given)
  const nodes = (options.nodes ?? []).map(({ name }) => ({ name }))
  const made = makeOutFolder(out)
  const release = (): void => {
    if (!held.delete(release)) return
    if (held.size === 0) process.off('exit', releaseAll)
    rmSync(join(out, CLAIM_FILE), { force: true })
    if (made && isFolder(out) && readdirSync(out).length === 0) rmdirSync(out)
  }
  try {
    const killed = takeClaim(out, { pid: process.pid, host: hostname(), nodes })
    if (held.add(release).size === 1) process.on('exit', releaseAll)
    clear(out, killed, options.keep)
  } catch (cause) {
    release()
    if (cause instanceof ConfigError) throw cause
    throw new ConfigError(`cannot use the output folder: ${errorText(cause)}`, { cause })
  }
  return release
}

function releaseAll(): void {
  for (const release of held) release()
}

/** Does the work while holding a claim on the folder, if there is one. */
export async function withOutFolder<T>(
  out: string | undefined,
  options: ClaimOptions,
  work: () => Promise<T>,
): Promise<T> {
  const release = claimOutFolder(out, options)
  try {
    return await work()
  } finally {
    release()
  }
}
