import { toMs } from '../../base/duration.js'
import { createRandom, type Random } from '../../engine/random.js'
import type { ScenarioSetup } from '../../scenario/scenario.js'
import type { NetworkControl } from '../../scenario/testnet.js'
import type { Group } from '../schema/experiment.js'
import type { Layout } from './layout.js'
import type { Stage } from './links.js'

interface Timeline {
  readonly network: NetworkControl
  /** Resolves that long after the engines' start. */
  readonly until: (atMs: number) => Promise<void>
  /** Lets work go on beside the script, which fails if the work does before the run ends. */
  readonly meanwhile: (work: Promise<void>) => void
}

async function join({ network, until }: Timeline, stages: readonly Stage[]): Promise<void> {
  for (const { atMs, topology } of stages) {
    await until(atMs)
    await network.setTopology(topology)
  }
}

/** Takes a group's nodes down one by one as it churns, and all at once when it leaves. */
async function comeAndGo(
  { network, until, meanwhile }: Timeline,
  { churn, joinAt, leaveAt }: Group,
  { names, endMs, random }: { names: readonly string[]; endMs: number; random: Random },
): Promise<void> {
  const lastMs = toMs(leaveAt ?? endMs)
  const down = new Set<string>()
  const settled = new Set(names)
  const comeBack = async (name: string, atMs: number): Promise<void> => {
    await until(atMs)
    down.delete(name)
    await network.restart(name).catch((error: unknown) => {
      if (!down.has(name)) throw error
    })
    settled.add(name)
  }
  const [everyMs, downtimeMs] = [toMs(churn?.every ?? lastMs), toMs(churn?.downtime ?? 0)]
  for (let atMs = toMs(joinAt) + everyMs; churn && atMs < lastMs; atMs += everyMs) {
    await until(atMs)
    if (settled.size === 0) continue
    const name = random.pick([...settled])
    settled.delete(name)
    down.add(name)
    await network.kill(name)
    if (atMs + downtimeMs < lastMs) meanwhile(comeBack(name, atMs + downtimeMs))
  }
  if (leaveAt === undefined) return
  await until(lastMs)
  const leaving = names.filter((name) => !down.has(name))
  for (const name of leaving) down.add(name)
  await Promise.all(leaving.map((name) => network.kill(name)))
}

/** The script that makes groups join, churn and leave, if any of them does. */
export function membershipScript(
  { experiment, select, endMs }: Layout,
  joins: readonly Stage[],
  seed: number,
): ScenarioSetup['script'] {
  const changing = Object.entries(experiment.groups).filter(
    ([, { churn, leaveAt }]) => (churn ?? leaveAt) !== undefined,
  )
  if (joins.length + changing.length === 0) return undefined
  return (network) =>
    new Promise((resolve, reject) => {
      const beganMs = network.now()
      const timeline: Timeline = {
        network,
        until: (atMs) => network.runFor(Math.max(0, beganMs + atMs - network.now())),
        meanwhile: (work) => void work.catch(reject),
      }
      const groups = changing.map(([name, group]) => {
        const names = select([name], []).map((node) => node.name)
        const random = createRandom(seed).fork(`churn/${name}`)
        return comeAndGo(timeline, group, { names, endMs, random })
      })
      Promise.all([join(timeline, joins), ...groups]).then(() => resolve(), reject)
    })
}
