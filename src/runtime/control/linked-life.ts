import { atMost, within } from '../../base/deadline.js'
import { AttackerLinkError } from '../../corrupt/errors.js'
import type { Runner } from '../driver.js'
import type { Launcher } from '../process/launcher.js'
import { Watch } from '../process/watch.js'
import { NodeLostError } from '../real/errors.js'
import { BOOT_MS, type Life, type Listening } from '../real/life.js'
import type { Birth } from '../real/real-driver.js'
import type { LinkServer } from './server.js'
import type { LinkCommand, LinkNotice } from './wire.js'

/** How long a broken link waits for the news that its node has died, and the other way round. */
const AFTERMATH_MS = 3000

/** Starts a Turncoat node's process, and resolves once that has dialled in and listens. */
export async function bootLinked(
  { instance: { name }, incarnation, epochMs, log }: Birth,
  { runner, launcher, server }: { runner: Runner; launcher: Launcher; server: LinkServer },
): Promise<Life> {
  const watch = new Watch(name, runner, log)
  const starting = <T>(work: Promise<T>): Promise<T> =>
    within(watch.whileAlive(work), BOOT_MS, `${name} to start`)
  const program = await starting(launcher.start(name, watch))
  const link = await watch.require(starting(server.accept<LinkCommand, LinkNotice>('link', name)))
  const command = (each: LinkCommand): Promise<unknown> => watch.whileAlive(link.request(each))

  link.listener = {
    event(event) {
      try {
        runner.record(name, event, event.timeMs)
      } catch (error) {
        runner.fail(error)
      }
    },
    notice(notice) {
      if (notice.type === 'stack') runner.noteStack(name, notice.stack)
      else runner.fail(new AttackerLinkError(notice.message))
    },
  }
  void link.closed.then((why) => {
    const error = new NodeLostError(`the runner lost ${name}: ${why}`)
    return watch.failUnlessExited(error, AFTERMATH_MS)
  })

  const listening = await starting(link.request({ type: 'boot', incarnation, epochMs }))
  return {
    ...(listening as Listening),
    pid: program.pid,
    command,
    async kill() {
      await watch.end(program)
      await atMost(link.closed, AFTERMATH_MS)
      link.close('it was killed')
    },
    async pause() {
      await command({ type: 'paused', paused: true })
      link.paused = true
      await program.signal('SIGSTOP')
    },
    async resume() {
      await program.signal('SIGCONT')
      link.paused = false
      await command({ type: 'paused', paused: false })
    },
  }
}
