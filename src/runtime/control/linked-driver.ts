import { bootExternal } from '../../members/external/external-life.js'
import type { Plan } from '../../scenario/plan.js'
import type { Driver, Runner } from '../driver.js'
import type { Launcher } from '../process/launcher.js'
import { RealDriver } from '../real/real-driver.js'
import type { RunnerSecrets } from '../real/roster.js'
import { bootLinked } from './linked-life.js'
import { LinkServer, type LinkServerInit } from './server.js'

export interface LinkedDriverInit extends Omit<LinkServerInit, 'linkSecret'> {
  readonly secrets: RunnerSecrets
  /** Called at the launch, once the server listens. */
  readonly createLauncher: (server: LinkServer) => Launcher
}

/** A driver for nodes in other processes, wherever its launcher puts them. */
export function createLinkedDriver(plan: Plan, runner: Runner, init: LinkedDriverInit): Driver {
  const { secrets, createLauncher, ...options } = init
  const { roster, linkSecret } = secrets
  let parts!: { server: LinkServer; launcher: Launcher }
  let opening: Promise<void> | undefined
  const open = async (): Promise<void> => {
    const server = new LinkServer({ ...options, linkSecret })
    await server.listen()
    parts = { server, launcher: createLauncher(server) }
  }
  return new RealDriver(plan, runner, secrets, {
    inProcess: false,
    get bootsAtOnce() {
      return parts.launcher.startsAtOnce
    },
    open: () => (opening = open()),
    boot: (birth) =>
      birth.instance.external
        ? bootExternal(birth, { plan, runner, roster, ...parts })
        : bootLinked(birth, { runner, ...parts }),
    async close() {
      if (!opening) return
      await opening
      await parts.launcher.close().finally(() => parts.server.close())
    },
  })
}
