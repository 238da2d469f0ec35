import { toMs } from '../../base/duration.js'
import { ConfigError } from '../../base/errors.js'
import { checkKeys } from '../../base/text.js'
import { always, type Rule } from '../../faults/rule.js'
import { checkTopology } from '../../p2p/peers/topology.js'
import { checkCondition } from '../../scenario/checks/conditions.js'
import type { NetworkControl } from '../../scenario/testnet.js'
import { createCaller } from './calls.js'
import type { Drive, Run } from './run.js'

/** The verbs of a running network, for a scenario's script and for a testnet's handle. */
export function createControl(run: Run, drive: Drive): NetworkControl {
  const { fleet, board, waits, clock, plan } = run
  const call = createCaller(fleet, run)
  const made = { partition: [] as string[], hold: [] as string[] }

  const act = <T>(what: string, work: () => Promise<T>): Promise<T> =>
    drive(() => {
      run.checkRunning()
      return waits.forWork(work(), what)
    })
  const cut = (verb: keyof typeof made, rule: Rule): Promise<void> =>
    act(verb, async () => {
      const repeated = made[verb].some((name) => name.replace(/ \(\d+\)$/, '') === rule.data.name)
      if (!repeated) made[verb].push(await board.add(rule.data))
    })
  const mend = (verb: keyof typeof made): Promise<void> =>
    act(`the end of each ${verb}`, async () => {
      await Promise.all(made[verb].splice(0).map((name) => board.remove(name)))
    })
  const setDisallowed = (node: string, member: string, disallowed: boolean): Promise<void> =>
    act(`the disallow list of ${node}`, () => {
      run.members.get(member)
      return fleet.set(`disallow ${node} ${member}`, node, { type: 'disallow', member, disallowed })
    })

  return {
    now: () => clock.now(),
    waitFor: (condition, options = {}) =>
      drive(() => {
        checkCondition('the first argument of waitFor()', condition)
        checkKeys('waitFor()', options, ['timeout', 'signal'])
        const { timeout = plan.deadlineMs, signal } = options
        run.checkRunning()
        return waits.forCondition(condition, { timeoutMs: toMs(timeout), signal })
      }),
    runFor: (duration) => act('time to pass', () => clock.sleep(duration)),
    onEvent: (listener) => run.listen(listener),
    call: <T>(node: string, name: string, ...args: unknown[]) =>
      act(`${node} to answer the call of "${name}"`, () => call(node, name, args) as Promise<T>),
    healed: () => act('every fault that has an end to be over', () => board.healed()),
    async apply(rule) {
      if (!(rule as Partial<Rule> | undefined)?.data) {
        throw new ConfigError("apply() takes one rule with its verb, such as until('1s').drop()")
      }
      const name = await act(rule.data.name, () => board.add(rule.data))
      return { remove: () => act(`the end of ${name}`, () => board.remove(name)) }
    },
    partition: async (groups, options) => cut('partition', always.partition(groups, options)),
    repair: () => mend('partition'),
    hold: async (groups, options) => cut('hold', always.hold(groups, options)),
    release: () => mend('hold'),
    kill: (node, options = {}) =>
      act(`${node} to die`, () => {
        checkKeys('kill()', options, ['silent'])
        board.outages.leaveDown(node)
        return fleet.kill(node, options)
      }),
    restart: (node) => act(`${node} to restart`, () => fleet.restart(node)),
    pause: (node) => act(`${node} to pause`, () => fleet.pause(node)),
    resume: (node) => act(`${node} to resume`, () => fleet.resume(node)),
    disallow: (node, member) => setDisallowed(node, member, true),
    allow: (node, member) => setDisallowed(node, member, false),
    setTopology: (topology) =>
      act('the new topology', () => {
        checkTopology(topology, plan.vocabulary.nodes)
        return fleet.set('topology', undefined, { type: 'topology', topology })
      }),
    status: () => drive(() => run.status()),
  }
}
