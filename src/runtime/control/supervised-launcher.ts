import { atMost } from '../../base/deadline.js'
import type { Greeting, Launcher, Program, ProgramListener } from '../process/launcher.js'
import { NodeLostError } from '../real/errors.js'
import type { Downlink } from './downlink.js'
import type { LinkServer } from './server.js'
import type { SupervisorCommand, SupervisorNotice } from './wire.js'

interface Supervisor {
  readonly link: Downlink<SupervisorCommand, SupervisorNotice>
  /** Present while its program runs. */
  listener?: ProgramListener
}

const DISMISSAL_MS = 3000

/** Starts nodes through their supervisors: `turncoat node` processes that someone else started. */
export class SupervisedLauncher implements Launcher {
  readonly startsAtOnce: number
  readonly #server: LinkServer
  readonly #runner: { fail(error: Error): void }
  readonly #supervisors = new Map<string, Supervisor>()

  constructor(server: LinkServer, runner: { fail(error: Error): void }, startsAtOnce = 16) {
    this.#server = server
    this.#runner = runner
    this.startsAtOnce = startsAtOnce
  }

  async start(node: string, listener: ProgramListener, greeting?: Greeting): Promise<Program> {
    const supervisor = this.#supervisors.get(node) ?? (await this.#meet(node))
    const { link } = supervisor
    const ask = (command: SupervisorCommand): Promise<unknown> =>
      Promise.race([link.request(command), link.closed.then(() => null)])
    const tell = async (command: SupervisorCommand): Promise<void> => {
      if (supervisor.listener === listener) await ask(command).catch(() => undefined)
    }
    if (!link.open) throw new NodeLostError(`${node} has lost its supervisor`)
    supervisor.listener = listener
    return {
      pid: (await ask({ type: 'spawn', greeting })) as number | null,
      write: (text) => void tell({ type: 'input', text }),
      closeInput: () => void tell({ type: 'input', text: null }),
      signal: (signal) => tell({ type: 'signal', signal }),
    }
  }

  async close(): Promise<void> {
    const dismiss = async ({ link }: Supervisor): Promise<void> => {
      await atMost(Promise.race([link.request({ type: 'dismiss' }), link.closed]), DISMISSAL_MS)
      link.close('the run has ended')
    }
    await Promise.all([...this.#supervisors.values()].map(dismiss))
  }

  async #meet(node: string): Promise<Supervisor> {
    const supervisor: Supervisor = { link: await this.#server.accept('supervise', node) }
    const takeListener = (): ProgramListener | undefined => {
      const { listener } = supervisor
      supervisor.listener = undefined
      return listener
    }
    supervisor.link.listener = {
      notice(notice) {
        if (notice.type === 'exit') takeListener()?.exited(notice.exit)
        else supervisor.listener?.output(notice.stream, notice.text)
      },
    }
    void supervisor.link.closed.then((why) => {
      const error = `lost its supervisor: ${why}`
      takeListener()?.exited({ error })
      this.#runner.fail(new NodeLostError(`${node} ${error}`))
    })
    this.#supervisors.set(node, supervisor)
    return supervisor
  }
}
