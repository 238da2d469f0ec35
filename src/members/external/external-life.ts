import { deferred, within } from '../../base/deadline.js'
import { peerIdOf, topicName } from '../../p2p/names.js'
import type { Runner } from '../../runtime/driver.js'
import type { Greeting, Launcher } from '../../runtime/process/launcher.js'
import { Watch } from '../../runtime/process/watch.js'
import { BOOT_MS, type Life, type LifeCommand } from '../../runtime/real/life.js'
import type { Birth } from '../../runtime/real/real-driver.js'
import { membersOf, peersOf, type Roster } from '../../runtime/real/roster.js'
import type { Plan } from '../../scenario/plan.js'
import { FAREWELL_MS, initLine, MEMBER_LINE, readLines, writeLine } from './lines.js'

interface Surroundings {
  readonly plan: Plan
  readonly runner: Runner
  readonly launcher: Launcher
  readonly roster: Roster
}

function greeting({ instance, incarnation }: Birth, { plan, roster }: Surroundings): Greeting {
  const { id, signedGossip = true } = plan.network
  const channels = Object.keys(plan.setup.protocol.channels)
  return {
    ...initLine(plan, membersOf(plan, roster)),
    name: instance.name,
    role: instance.role,
    incarnation,
    signedGossip,
    topics: Object.fromEntries(channels.map((channel) => [channel, topicName(id, channel)])),
  }
}

/** Starts a member that is another program, and resolves once that says where it listens. */
export async function bootExternal(birth: Birth, around: Surroundings): Promise<Life> {
  const { plan, runner, launcher, roster } = around
  const { name } = birth.instance
  const listening = deferred<string>()
  const ready = deferred<string[]>()
  const stdout = readLines(name, MEMBER_LINE, {
    line(line) {
      if (line.type === 'listening') listening.resolve(line.address)
      else if (line.type === 'ready') ready.resolve([])
      else if (line.type === 'acknowledge') {
        runner.record(name, { kind: 'acknowledge', label: line.client, value: line.count })
      } else runner.record(name, { kind: 'observe', label: line.kind, data: line.data })
    },
    bad: (error) => watch.fail(error),
  })
  const watch: Watch = new Watch(name, runner, birth.log, stdout)
  const printed = <T>(line: Promise<T>, type: string, limitMs: number): Promise<T> =>
    within(watch.whileAlive(line), limitMs, `${name} to print its "${type}" line`)

  const starting = launcher.start(name, watch, greeting(birth, around))
  const program = await within(starting, BOOT_MS, `${name} to start`)
  const address = await watch.require(printed(listening.promise, 'listening', BOOT_MS))

  // Rules, clients and topologies are not for a program that knows nothing of them.
  const command = async (each: LifeCommand): Promise<unknown> => {
    if (each.type === 'ready') return printed(ready.promise, 'ready', each.timeoutMs)
    if (each.type === 'stop') return watch.end(program, FAREWELL_MS)
    if (each.type === 'start') {
      writeLine(program, { type: 'start' })
      runner.record(name, { kind: 'start', value: birth.incarnation })
    }
    if (each.type === 'peers') {
      const peers = peersOf(plan, roster, each.addresses).map((peer) => {
        const { instance, member, networkKey } = peer
        return { name: instance, member, peerId: peerIdOf(networkKey), address: peer.address }
      })
      writeLine(program, { type: 'peers', peers })
    }
    return undefined
  }
  return {
    pid: program.pid,
    address,
    command,
    kill: () => watch.end(program),
    pause: () => program.signal('SIGSTOP'),
    resume: () => program.signal('SIGCONT'),
  }
}
