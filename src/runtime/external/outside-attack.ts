import { within } from '../../base/deadline.js'
import type { Members } from '../../engine/members.js'
import {
  ATTACKER_LINE,
  FAREWELL_MS,
  initLine,
  readLines,
  writeLine,
} from '../../members/external/lines.js'
import type { Plan } from '../../scenario/plan.js'
import type { OutsideAttacker } from '../../scenario/scenario.js'
import type { Runner } from '../driver.js'
import { Children } from '../process/children.js'
import type { Program } from '../process/launcher.js'
import { Watch } from '../process/watch.js'
import type { Life } from '../real/life.js'
import { NodeLog } from '../real/node-log.js'

const REGISTRATION_MS = 60_000

/** An attacker that is another program, running as a child of the runner. */
export class OutsideAttack {
  readonly #attacker: OutsideAttacker
  readonly #init: Record<string, unknown>
  readonly #children = new Children()
  readonly #watch: Watch
  #program: Program | undefined
  #started = false

  constructor(
    attacker: OutsideAttacker,
    plan: Plan,
    runner: Runner,
    { members, token }: { members: Members; token: string },
  ) {
    const stdout = readLines('the attacker', ATTACKER_LINE, {
      line: ({ kind, data }) => runner.record('attacker', { kind: 'observe', label: kind, data }),
      bad: (error) => this.#watch.fail(error),
    })
    this.#attacker = attacker
    this.#init = { ...initLine(plan, members), token }
    this.#watch = new Watch('the attacker', runner, new NodeLog('attacker', runner.out), stdout)
  }

  /** Resolves once it has registered at every one of the corrupt nodes. */
  async launch(corrupt: ReadonlyMap<string, Life>): Promise<void> {
    const nodes = [...corrupt].map(([name, life]) => ({ name, address: life.attackerAddress }))
    this.#program = this.#children.spawn(this.#attacker, this.#watch)
    writeLine(this.#program, { ...this.#init, nodes })
    await Promise.all([...corrupt].map(([name, life]) => this.#registered(name, life)))
  }

  /** Says, once, that the engines are starting. */
  start(): void {
    if (!this.#started) writeLine(this.#program, { type: 'start' })
    this.#started = true
  }

  /** Resolves once it has registered at a node that has restarted. */
  rejoin(name: string, life: Life): Promise<void> {
    writeLine(this.#program, { type: 'restarted', name, address: life.attackerAddress })
    return this.#registered(name, life)
  }

  async stop(): Promise<void> {
    if (this.#program) await this.#watch.end(this.#program, FAREWELL_MS)
    await this.#children.close()
  }

  async #registered(name: string, life: Life): Promise<void> {
    const asked = this.#watch.whileAlive(life.command({ type: 'await-attacker' }))
    await this.#watch.require(within(asked, REGISTRATION_MS, `the attacker to register at ${name}`))
  }
}
