import { atMost, within } from '../../base/deadline.js'
import type { Program } from '../../scenario/program.js'
import { PROGRAM_ADDRESS } from '../../scenario/schema/program.js'
import { answerCall } from '../calls.js'
import type { NodeCommand } from '../command.js'
import type { RunningNode, SpawnedEnvironment, SpawnedKind } from '../kind.js'
import { BOOT_MS, DEATH_MS } from '../spawned/subprocess.js'
import { toolRunner } from '../spawned/tools.js'
import { startCaller } from './caller.js'
import type { ProgramLaunch } from './launch.js'
import { ProgramWatch } from './program-watch.js'

/** Resolves once the program is ready. It cannot be held back until the `start` command. */
async function start(environment: SpawnedEnvironment): Promise<RunningNode> {
  const { incarnation, spawn } = environment
  const program = incarnation.instance.program as Program
  const launch = environment.launch as ProgramLaunch
  const { self, command, env } = launch
  const watch = new ProgramWatch(environment, program, launch)
  const caller = program.calls && (await startCaller(environment, launch))

  watch.emit({ kind: 'start', value: incarnation.number })
  const child = await within(spawn({ command, env }, watch), BOOT_MS, `${self.name} to start`)
  try {
    await watch.readiness.wait(toolRunner(spawn), () => watch.exit !== undefined)
  } catch (error) {
    watch.failRun(error)
    throw error
  }

  const kill = async (): Promise<void> => {
    watch.killed = true
    await Promise.all([child.signal('SIGKILL'), atMost(watch.gone, DEATH_MS), caller?.end()])
  }
  // Rules are the runtime's to apply. Clients and topologies mean nothing to a program.
  const obey = async (each: NodeCommand): Promise<unknown> => {
    if (each.type === 'call') return caller ? caller.call(each) : answerCall({}, each)
    if (each.type === 'start') watch.release()
    return each.type === 'stop' ? kill() : undefined
  }
  // Programs print whichever address they listen on, such as 0.0.0.0, so the host replaces it.
  const [, port, peerId] =
    PROGRAM_ADDRESS.exec(launch.address ?? watch.readiness.address ?? '') ?? []
  return {
    peerId,
    address: port && `/ip4/${self.host}${port}`,
    pid: child.pid,
    command: obey,
    kill,
    pause: () => child.signal('SIGSTOP'),
    resume: () => child.signal('SIGCONT'),
  }
}

/** Any binary or image, which knows nothing of Turncoat. */
export const programKind: SpawnedKind = { hosted: false, start }
