import { atMost } from '../../base/deadline.js'
import { NodeLostError } from '../../members/errors.js'
import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { Downlink } from '../control/downlink.js'
import type { LinkServer } from '../control/server.js'
import type { SupervisorCommand, SupervisorNotice } from '../control/wire.js'
import type { Spawner } from '../real/spawner.js'

interface Supervisor {
  readonly channel: Downlink<SupervisorCommand, SupervisorNotice>
  /** Present while its program runs. */
  listener?: SubprocessListener
}

const DISMISSAL_MS = 3000

/** Starts nodes through their supervisors: `turncoat node` processes that someone else started. */
export class SupervisedSpawner implements Spawner {
  readonly #server: LinkServer
  readonly #runner: { fail(error: Error): void }
  readonly #supervisors = new Map<string, Supervisor>()

  constructor(server: LinkServer, runner: { fail(error: Error): void }) {
    this.#server = server
    this.#runner = runner
  }

  async spawn(
    { name: node }: Instance,
    listener: SubprocessListener,
    request?: SpawnRequest,
  ): Promise<Subprocess> {
    const supervisor = this.#supervisors.get(node) ?? (await this.#meet(node))
    const { channel } = supervisor
    const ask = (command: SupervisorCommand): Promise<unknown> =>
      Promise.race([channel.request(command), channel.closed.then(() => null)])
    const tell = async (command: SupervisorCommand): Promise<void> => {
      if (supervisor.listener === listener) await ask(command).catch(() => undefined)
    }
    if (!channel.open) throw new NodeLostError(`${node} has lost its supervisor`)
    supervisor.listener = listener
    return {
      pid: (await ask({ type: 'spawn', init: request?.init })) as number | null,
      write: (text) => void tell({ type: 'input', text }),
      closeInput: () => void tell({ type: 'input', text: null }),
      signal: (signal) => tell({ type: 'signal', signal }),
    }
  }

  async close(): Promise<void> {
    const dismiss = async ({ channel }: Supervisor): Promise<void> => {
      await atMost(
        Promise.race([channel.request({ type: 'dismiss' }), channel.closed]),
        DISMISSAL_MS,
      )
      channel.close('the run has ended')
    }
    await Promise.all([...this.#supervisors.values()].map(dismiss))
  }

  async #meet(node: string): Promise<Supervisor> {
    const supervisor: Supervisor = { channel: await this.#server.accept('supervise', node) }
    const takeListener = (): SubprocessListener | undefined => {
      const { listener } = supervisor
      supervisor.listener = undefined
      return listener
    }
    supervisor.channel.listener = {
      notice(notice) {
        if (notice.type === 'exit') takeListener()?.exited(notice.exit)
        else supervisor.listener?.output(notice.stream, notice.text)
      },
    }
    void supervisor.channel.closed.then((why) => {
      const error = `lost its supervisor: ${why}`
      takeListener()?.exited({ error })
      this.#runner.fail(new NodeLostError(`${node} ${error}`))
    })
    this.#supervisors.set(node, supervisor)
    return supervisor
  }
}
