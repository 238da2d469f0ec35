import { cpSync, mkdirSync, readdirSync } from 'node:fs'
import type { z } from 'zod'
import { within } from '../../base/deadline.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { checkOptions } from '../../base/problem.js'
import type { Plan } from '../../scenario/plan.js'
import type { PerInstance, Program } from '../../scenario/program.js'
import type { ProgramContext, ProgramInstance, ProgramPeer } from '../../scenario/program.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { addressSchema, commandSchema, envSchema } from '../../scenario/schema/program.js'
import { whereThrown } from '../../scenario/stack.js'
import type { ProgramLaunch } from './launch.js'

/** Where a runtime puts an instance. */
export type Place = Pick<ProgramInstance, 'host' | 'address' | 'dataDir'>

const PREPARE_MS = 10 * 60_000

export const hasPrograms = ({ instances }: Plan): boolean =>
  instances.some(({ program }) => program)

/** Refuses a scenario with programs on a runtime that has no private network to give them. */
export function checkProgramsCanRun({ instances }: Plan, runtime: string): void {
  const first = instances.find(({ program }) => program)
  if (!first || runtime === 'process' || runtime === 'compose') return
  throw new ConfigError(
    `${first.name} is a program, and needs a network address of its own, which ${runtime} cannot ` +
      'give it; use the runtime process or compose',
  )
}

/** Calls one of the scenario's functions, and names it if it throws or never returns. */
async function attempt<T>(what: string, work: () => T): Promise<Awaited<T>> {
  try {
    return await within(Promise.resolve(work()), PREPARE_MS, 'it to return')
  } catch (cause) {
    throw new ConfigError(`${what} threw: ${errorText(cause)}${whereThrown(cause)}`, { cause })
  }
}

function describe({ name, member, copy }: Instance, { host, address }: Place): ProgramPeer {
  const hyphen = member.lastIndexOf('-')
  const [group, position] = [member.slice(0, hyphen), Number(member.slice(hyphen + 1))]
  return { name, member, group, position, twin: copy > 0, host, ...(address && { address }) }
}

async function launchOf(
  program: Program,
  known: Pick<ProgramLaunch, 'self' | 'peers'>,
  params: Plan['params'],
): Promise<ProgramLaunch> {
  const { self } = known
  const resolve = async <T>(key: string, given: PerInstance<T>, schema: z.ZodType): Promise<T> => {
    if (typeof given !== 'function') return given
    const what = `"${key}" of ${self.name}`
    const context: ProgramContext = { ...structuredClone(known), dataDir: self.dataDir, params }
    const value = await attempt(what, () => Reflect.apply(given, program, [context]) as T)
    checkOptions(`what ${what} returned`, schema, value)
    return structuredClone(value)
  }
  const { command, env = {}, address } = program
  const hasAddress = address !== undefined && !(address instanceof RegExp)
  return {
    ...known,
    command: await resolve('command', command, commandSchema),
    env: await resolve('env', env, envSchema),
    ...(hasAddress && { address: await resolve('address', address, addressSchema) }),
  }
}

/** Fills the programs' folders, and works out how each instance is started. */
export async function preparePrograms(
  { instances, params }: Plan,
  placeOf: (instance: Instance) => Place,
): Promise<ProgramLaunch[]> {
  const everyone = instances.map((instance) => describe(instance, placeOf(instance)))
  const programs = instances.flatMap((instance, at) => {
    if (!instance.program) return []
    const self = { ...(everyone[at] as ProgramPeer), dataDir: placeOf(instance).dataDir }
    return { program: instance.program, self, peers: everyone.toSpliced(at, 1) }
  })
  for (const { self } of programs) mkdirSync(self.dataDir, { recursive: true })

  for (const prepare of new Set(programs.map(({ program }) => program.prepare))) {
    const sharing = programs.filter(({ program }) => program.prepare === prepare)
    const context = { instances: sharing.map(({ self }) => ({ ...self })), params }
    await attempt(`"prepare" of the group "${sharing[0]?.self.group ?? ''}"`, () =>
      sharing[0]?.program.prepare?.(context),
    )
  }
  for (const { self } of programs) {
    const original = programs.find((each) => each.self.name === self.member)?.self
    if (!self.twin || !original || readdirSync(self.dataDir).length > 0) continue
    cpSync(original.dataDir, self.dataDir, { recursive: true, verbatimSymlinks: true })
  }

  const launches: ProgramLaunch[] = []
  for (const { program, ...known } of programs)
    launches.push(await launchOf(program, known, params))
  return launches
}
