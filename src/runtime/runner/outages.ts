import { keepsDown, type Effect } from '../../faults/rule-data.js'
import type { Fleet } from './fleet.js'

interface Afflicted {
  /** The effects that are on. One that two rules share is here twice. */
  readonly effects: Effect[]
  /** Whether a rule killed it. A node that the script killed is the script's to restart. */
  killed: boolean
  restarts: number
}

const isPause = ({ verb }: Effect): boolean => verb === 'pause'

/** What rules do to whole nodes. A node stays down, or paused, while any of them keeps it so. */
export class Outages {
  readonly #fleet: Fleet
  readonly #nodes = new Map<string, Afflicted>()

  constructor(fleet: Fleet) {
    this.#fleet = fleet
  }

  begin(node: string, effect: Effect): Promise<void> {
    const state = this.#stateOf(node)
    state.effects.push(effect)
    if (isPause(effect)) return this.#fleet.pause(node)
    if (!keepsDown(effect)) return this.#setClock(node, state)
    state.killed ||= state.restarts > 0 || this.#fleet.stateOf(node) !== 'dead'
    return this.#fleet.kill(node, { silent: effect.verb !== 'crash' })
  }

  async end(node: string, effect: Effect): Promise<void> {
    const state = this.#stateOf(node)
    const { effects } = state
    effects.splice(effects.indexOf(effect), 1)
    if (isPause(effect)) return effects.some(isPause) ? undefined : this.#fleet.resume(node)
    if (!keepsDown(effect)) return this.#setClock(node, state)
    if (!state.killed || effects.some(keepsDown)) return
    state.killed = false
    state.restarts++
    await this.#fleet.restart(node)
    state.restarts--
    if (effects.some(isPause)) await this.#fleet.pause(node)
  }

  /** The script has killed the node, so the end of a rule no longer restarts it. */
  leaveDown(node: string): void {
    this.#stateOf(node).killed = false
  }

  #setClock(node: string, { effects }: Afflicted): Promise<void> {
    const offsetMs = effects.reduce(
      (sum, each) => sum + (each.verb === 'shift-clock' ? each.ms : 0),
      0,
    )
    return this.#fleet.set(`clock ${node}`, node, { type: 'clock', offsetMs })
  }

  #stateOf(node: string): Afflicted {
    let state = this.#nodes.get(node)
    if (!state) this.#nodes.set(node, (state = { effects: [], killed: false, restarts: 0 }))
    return state
  }
}
