import type { AttackerEndpoint, RemoteEndpoint } from '../../attacker/link/endpoint.js'
import { within } from '../../base/deadline.js'
import { ATTACKER_LINE, FAREWELL_MS, initLine } from '../../members/external/lines.js'
import { readLines, writeLine } from '../../members/external/lines.js'
import { NodeLog } from '../../members/spawned/node-log.js'
import type { Subprocess } from '../../members/spawned/subprocess.js'
import { Watch } from '../../members/spawned/watch.js'
import type { Plan } from '../../scenario/plan.js'
import type { OutsideAttacker } from '../../scenario/scenario.js'
import { Children } from '../real/children.js'
import type { Runner } from '../runtime.js'
import type { Fleet, FleetAttack } from './fleet.js'

const REGISTRATION_MS = 60_000

/** An attacker that is another program, running as a child of the runner. */
export class OutsideAttack implements FleetAttack {
  readonly #fleet: Fleet
  readonly #children = new Children()
  readonly #watch: Watch
  #program: Subprocess | undefined

  constructor(fleet: Fleet, runner: Runner) {
    const stdout = readLines('the attacker', ATTACKER_LINE, {
      line: ({ kind, data }) => runner.record('attacker', { kind: 'observe', label: kind, data }),
      bad: (error) => this.#watch.fail(error),
    })
    const log = new NodeLog('attacker', runner.out)
    this.#fleet = fleet
    this.#watch = new Watch('the attacker', { log, failRun: runner.fail.bind(runner) }, stdout)
  }

  /** Resolves once it has registered at every one of the corrupt nodes. */
  async launch(attacker: OutsideAttacker, plan: Plan): Promise<void> {
    const endpoints = this.#fleet.attackerEndpoints() as Map<string, RemoteEndpoint>
    const nodes = [...endpoints].map(([name, { address }]) => ({ name, address }))
    const token = [...endpoints.values()][0]?.token
    this.#program = this.#children.spawn(attacker, this.#watch)
    writeLine(this.#program, { ...initLine(plan, this.#fleet.members), token, nodes })
    await Promise.all(nodes.map(({ name }) => this.#registered(name)))
  }

  beforeStart(): void {
    writeLine(this.#program, { type: 'start' })
  }

  attach(name: string, endpoint: AttackerEndpoint): Promise<void> {
    const { address } = endpoint as RemoteEndpoint
    writeLine(this.#program, { type: 'restarted', name, address })
    return this.#registered(name)
  }

  async stop(): Promise<void> {
    if (this.#program) await this.#watch.end(this.#program, FAREWELL_MS)
    await this.#children.close()
  }

  async #registered(name: string): Promise<void> {
    const asked = this.#watch.whileAlive(this.#fleet.send(name, { type: 'await-attacker' }))
    await this.#watch.require(within(asked, REGISTRATION_MS, `the attacker to register at ${name}`))
  }
}
