import { rmSync } from 'node:fs'
import { join } from 'node:path'
import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import type { Plan } from '../../scenario/plan.js'
import type { Instance } from '../../scenario/schema/instances.js'
import { Children } from '../real/children.js'
import { hostsOf, layOut, p2pAddress, type Layout } from '../real/layout.js'
import { nodeConfig } from '../real/node-config.js'
import type { Secrets } from '../real/roster.js'
import { spawnNode, type Spawner } from '../real/spawner.js'
import { spawnConfined } from './confine.js'
import { PrivateNetwork } from './private-network.js'

/** Every run has a network of its own, so all can use the same addresses. */
export const SUBNET = '10.77.0'

/**
 * Makes children of this process, each in its instance's network namespace. The runner stays
 * outside, so control channels and attacker connections are Unix sockets.
 */
export class NamespaceSpawner implements Spawner {
  readonly #plan: Plan
  readonly #secrets: Secrets
  readonly #hosts: Layout['hosts']
  readonly #children = new Children()
  #network: PrivateNetwork | undefined

  constructor(plan: Plan, secrets: Secrets) {
    this.#plan = plan
    this.#secrets = secrets
    this.#hosts = hostsOf(plan, SUBNET)
  }

  get controlSocket(): string {
    return join(this.#children.folder, 'runner.sock')
  }

  async layOut(): Promise<Layout> {
    this.#network = await PrivateNetwork.create(this.#children, Object.values(this.#hosts))
    return layOut(this.#plan, this.#secrets.roster, this.#hosts, this.#children.folder)
  }

  async spawn(
    instance: Instance,
    listener: SubprocessListener,
    request?: SpawnRequest,
  ): Promise<Subprocess> {
    const children = this.#children
    const network = this.#network as PrivateNetwork
    const host = this.#hosts[instance.name] as string
    if (instance.program && request && !request.tool) {
      return spawnConfined({ children, network, host }, request, listener)
    }
    const attackerSocket = join(children.folder, `${host}.sock`)
    // One that was killed has left its socket's file.
    if (!request) rmSync(attackerSocket, { force: true })
    const config = nodeConfig(this.#plan, this.#secrets, instance, {
      dataDir: join(children.folder, instance.name),
      listen: p2pAddress(host),
      attacker: { listen: `unix:${attackerSocket}` },
      runnerAddress: `unix:${this.controlSocket}`,
    })
    const inside: Pick<Children, 'spawn'> = {
      spawn: ({ command, env }, each) =>
        children.spawn({ command: [...network.enter(host), ...command], env }, each),
    }
    return spawnNode(inside, config, listener, request)
  }

  close(): Promise<void> {
    return this.#children.close()
  }
}
