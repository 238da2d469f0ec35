import { atMost, within } from '../../base/deadline.js'
import { ConfigError } from '../../base/errors.js'
import { AttackerLinkError } from '../../corrupt/errors.js'
import { NodeLostError } from '../../members/errors.js'
import type { RunningNode } from '../../members/kind.js'
import { BOOT_MS } from '../../members/spawned/subprocess.js'
import { Watch } from '../../members/spawned/watch.js'
import type { ControlServer } from '../control/server.js'
import type { ControlCommand, ControlNotice } from '../control/wire.js'
import type { StartOptions } from '../real/real-runtime.js'
import type { Spawner } from '../real/spawner.js'
import type { Runner } from '../runtime.js'

interface RemoteInit {
  readonly runner: Runner
  readonly spawner: Spawner
  readonly server: ControlServer
  readonly epochMs: number
}

/** How long a broken channel waits for the news that its node has died, and the other way round. */
const AFTERMATH_MS = 3000

/** The runner's side of a hosted member in another process. Resolves once that listens. */
export async function startRemoteNode(
  options: StartOptions,
  { runner, spawner, server, epochMs }: RemoteInit,
): Promise<RunningNode> {
  const { instance, number: incarnation } = options
  const { name } = instance
  const watch = new Watch(name, options)
  const starting = <T>(work: Promise<T>): Promise<T> =>
    within(watch.whileAlive(work), BOOT_MS, `${name} to start`)
  const program = await starting(spawner.spawn(instance, watch))
  const channel = await watch.require(
    starting(server.accept<ControlCommand, ControlNotice>('link', name)),
  )
  const command = (each: ControlCommand): Promise<unknown> =>
    watch.whileAlive(channel.request(each))

  channel.listener = {
    event(event) {
      try {
        runner.record(name, event, event.timeMs)
      } catch (error) {
        runner.fail(error)
      }
    },
    notice(notice) {
      if (notice.type === 'stack') runner.noteStack(name, notice.stack)
      else if (notice.type === 'error')
        runner.fail(new ConfigError(notice.message), notice.diagnostics)
      else runner.fail(new AttackerLinkError(notice.message))
    },
  }
  void channel.closed.then((why) => {
    const error = new NodeLostError(`the runner lost ${name}: ${why}`)
    return watch.failUnlessExited(error, AFTERMATH_MS)
  })

  const listening = await starting(channel.request({ type: 'boot', incarnation, epochMs }))
  return {
    ...(listening as Pick<RunningNode, 'address' | 'attackerEndpoint'>),
    pid: program.pid,
    command,
    async kill() {
      await watch.end(program)
      await atMost(channel.closed, AFTERMATH_MS)
      channel.close('it was killed')
    },
    async pause() {
      await command({ type: 'paused', paused: true })
      channel.paused = true
      await program.signal('SIGSTOP')
    },
    async resume() {
      await program.signal('SIGCONT')
      channel.paused = false
      await command({ type: 'paused', paused: false })
    },
  }
}
