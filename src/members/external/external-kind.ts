import { deferred, within } from '../../base/deadline.js'
import { peerIdOf, topicName } from '../../p2p/names.js'
import type { ExternalCommand } from '../../scenario/scenario.js'
import { answerCall } from '../calls.js'
import type { NodeCommand } from '../command.js'
import type { RunningNode, SpawnedEnvironment, SpawnedKind } from '../kind.js'
import { BOOT_MS, type SpawnRequest } from '../spawned/subprocess.js'
import { Watch } from '../spawned/watch.js'
import { FAREWELL_MS, initLine, MEMBER_LINE, readLines, writeLine } from './lines.js'

function spawnRequest({ incarnation, members }: SpawnedEnvironment): SpawnRequest {
  const { plan, instance, number } = incarnation
  const { id, signedGossip = true } = plan.network
  const channels = Object.keys(plan.setup.protocol.channels)
  const init = {
    ...initLine(plan, members),
    name: instance.name,
    role: instance.role,
    incarnation: number,
    signedGossip,
    topics: Object.fromEntries(channels.map((channel) => [channel, topicName(id, channel)])),
  }
  return { ...(instance.external as ExternalCommand), init }
}

/** Resolves once the program says where it listens. */
async function start(environment: SpawnedEnvironment): Promise<RunningNode> {
  const { instance, number, emit } = environment.incarnation
  const { name } = instance
  const listening = deferred<string>()
  const ready = deferred()
  let stopping = false
  const stdout = readLines(name, MEMBER_LINE, {
    line(line) {
      if (line.type === 'listening') listening.resolve(line.address)
      else if (line.type === 'ready') ready.resolve()
      else if (line.type === 'observe') emit({ kind: 'observe', label: line.kind, data: line.data })
      else emit({ kind: 'acknowledge', label: line.client, value: line.count })
    },
    // The watch reports nothing once the program has been asked to stop.
    bad: (error) => (stopping ? environment.failRun(error) : watch.fail(error)),
  })
  const watch: Watch = new Watch(name, environment, stdout)
  const printed = <T>(line: Promise<T>, type: string, limitMs = BOOT_MS): Promise<T> =>
    within(watch.whileAlive(line), limitMs, `${name} to print its "${type}" line`)

  const starting = environment.spawn(spawnRequest(environment), {
    output: (stream, text) => watch.output(stream, text),
    exited(exit) {
      // A signal can strike in the middle of any line.
      if (stopping || !exit.signal) stdout.end()
      watch.exited(exit)
    },
  })
  const program = await within(starting, BOOT_MS, `${name} to start`)
  const address = await watch.require(printed(listening.promise, 'listening'))

  // Rules, clients and topologies are not for a program that knows nothing of them.
  const command = async (each: NodeCommand): Promise<unknown> => {
    if (each.type === 'ready') return printed(ready.promise, 'ready', each.timeoutMs)
    if (each.type === 'call') return answerCall({}, each)
    if (each.type === 'stop') {
      stopping = true
      return watch.end(program, FAREWELL_MS)
    }
    if (each.type === 'start') {
      writeLine(program, { type: 'start' })
      emit({ kind: 'start', value: number })
    }
    if (each.type === 'peers') {
      const peers = each.peers.map(
        ({ instance: peer, member, networkKey, address: at, peerId }) => {
          return { name: peer, member, peerId: peerId ?? peerIdOf(networkKey), address: at }
        },
      )
      writeLine(program, { type: 'peers', peers })
    }
    return undefined
  }
  return {
    pid: program.pid,
    address,
    command,
    kill() {
      stdout.setExcused(true)
      return watch.end(program)
    },
    pause() {
      stdout.setExcused(true)
      return program.signal('SIGSTOP')
    },
    resume() {
      stdout.setExcused(false)
      return program.signal('SIGCONT')
    },
  }
}

/** Another program, which speaks Turncoat's wire protocol and its JSON lines. */
export const externalKind: SpawnedKind = { hosted: false, start }
