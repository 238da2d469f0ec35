import type { HostedKind, RunningNode } from '../../members/kind.js'
import { kindOf } from '../../members/kinds.js'
import { startOwned } from '../../members/owned-node.js'
import { createLibp2pHost } from '../../p2p/host/libp2p-host.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { simulatedDisk } from '../../sim/disk/disk.js'
import { unowned } from '../../sim/owner/owner.js'
import { createLogger } from '../real/logger.js'
import { RealRuntime, type StartOptions } from '../real/real-runtime.js'
import { createSecrets, type PrivateKeys, type Secrets } from '../real/roster.js'
import { ChildSpawner } from '../real/spawner.js'
import { tcpEnvironment } from '../real/tcp-environment.js'
import type { Runner, RuntimeFactory } from '../runtime.js'
import { pausableHost } from './pausable-host.js'

/** The `local` runtime: real sockets, with every hosted member in this process. */
class LocalRuntime extends RealRuntime {
  readonly inProcess = true
  readonly startsAtOnce = 8
  protected readonly spawner: ChildSpawner
  readonly #keys: Secrets['keys']
  readonly #disks = new Map<Instance, Uint8Array[]>()

  constructor(plan: Plan, runner: Runner) {
    const secrets = createSecrets(plan)
    super(plan, runner, secrets)
    this.spawner = new ChildSpawner(plan, secrets)
    this.#keys = secrets.keys
  }

  protected host(options: StartOptions): Promise<RunningNode> {
    const { instance, log } = options
    const { runner, secrets } = this
    const incarnation = this.incarnate(options)
    const failRun: StartOptions['failRun'] = (...why) => unowned(() => options.failRun(...why))
    const batches = this.#disks.get(instance) ?? []
    this.#disks.set(instance, batches)
    const environment = tcpEnvironment(incarnation, {
      failRun,
      roster: secrets.roster,
      keys: this.#keys.get(instance.name) as PrivateKeys,
      disk: simulatedDisk(batches, incarnation.clock, 0),
      dataDir: () => this.spawner.dataDir(instance),
      logger: runner.out === undefined ? undefined : createLogger(instance.name, log),
      host: pausableHost(createLibp2pHost, incarnation.realOwner),
      attackerPort: { options: { token: secrets.attackerToken }, onLost: failRun },
    })
    return startOwned(incarnation, () => (kindOf(instance) as HostedKind).start(environment))
  }
}

export const createLocalRuntime: RuntimeFactory = (plan, runner) => new LocalRuntime(plan, runner)
