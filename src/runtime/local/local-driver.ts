import { realScheduler } from '../../engine/clock.js'
import { bootExternal } from '../../members/external/external-life.js'
import { createLibp2pHost } from '../../p2p/host/libp2p-host.js'
import type { Plan } from '../../scenario/plan.js'
import { simulatedDisk } from '../../sim/disk/disk.js'
import type { DriverFactory, Runner } from '../driver.js'
import { NodeLife } from '../node-life.js'
import { ChildLauncher } from '../process/child-launcher.js'
import type { Life } from '../real/life.js'
import { createLogger } from '../real/logger.js'
import { RealDriver, type Birth } from '../real/real-driver.js'
import { bootRealNode } from '../real/real-node.js'
import { createSecrets, type PrivateKeys, type Secrets } from '../real/roster.js'
import { Freezer } from './freezer.js'

interface Shared {
  readonly plan: Plan
  readonly runner: Runner
  readonly secrets: Secrets
}

async function bootLocal(
  { plan, runner, secrets }: Shared,
  { instance, incarnation, epochMs, log }: Birth,
  batches: Uint8Array[],
): Promise<Life> {
  const { name } = instance
  const freezer = new Freezer()
  const life: NodeLife = new NodeLife({
    plan,
    instance,
    incarnation,
    scheduler: freezer.scheduler(realScheduler(epochMs)),
    emit: (event) => runner.record(name, event),
    noteStack: (stack) => runner.noteStack(name, stack),
  })
  const node = await bootRealNode(life, {
    roster: secrets.roster,
    keys: secrets.keys.get(name) as PrivateKeys,
    disk: simulatedDisk(batches, life.clock, 0),
    attacker: { token: secrets.attackerToken },
    logger: runner.out === undefined ? undefined : createLogger(name, log),
    host: freezer.host(createLibp2pHost),
    onAttackerLost: (error) => runner.fail(error),
  })
  return {
    pid: null,
    address: node.address,
    attackerAddress: node.attackerAddress,
    command: (command) =>
      new Promise((resolve) => freezer.run(() => resolve(node.handle(command)))),
    kill: () => node.close(),
    pause: () => Promise.resolve().then(() => freezer.freeze()),
    resume: () => Promise.resolve().then(() => freezer.thaw()),
  }
}

/** The `local` runtime: real sockets, with every node in this process. */
export const createLocalDriver: DriverFactory = (plan, runner) => {
  const secrets = createSecrets(plan)
  const launcher = new ChildLauncher(plan, secrets)
  const disks = new Map(plan.instances.map((instance) => [instance, [] as Uint8Array[]]))
  return new RealDriver(plan, runner, secrets, {
    inProcess: true,
    bootsAtOnce: 8,
    boot: (birth) =>
      birth.instance.external
        ? bootExternal(birth, { plan, runner, launcher, roster: secrets.roster })
        : bootLocal({ plan, runner, secrets }, birth, disks.get(birth.instance) as Uint8Array[]),
    close: () => launcher.close(),
  })
}
