import { atMost, within } from '../../base/deadline.js'
import { NodeLostError } from '../../members/errors.js'
import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import { BOOT_MS, type Exit, type SubprocessListener } from '../../members/spawned/subprocess.js'
import type { Instance } from '../../scenario/schema/instances.js'
import type { RunnerEnd } from '../control/runner-end.js'
import type { ControlServer } from '../control/server.js'
import type { SupervisorCommand, SupervisorNotice } from './supervisor-wire.js'
import type { Layout } from '../real/layout.js'
import type { Spawner } from '../real/spawner.js'

interface Supervisor {
  readonly channel: RunnerEnd<SupervisorCommand, SupervisorNotice>
  /** Of the processes that are running, by their number. */
  readonly listeners: Map<number, SubprocessListener>
}

const DISMISSAL_MS = 3000

/** Starts nodes through their supervisors: `turncoat node` processes that someone else started. */
export class SupervisedSpawner implements Spawner {
  readonly layOut: Spawner['layOut']
  readonly #server: ControlServer
  readonly #runner: { fail(error: Error): void }
  readonly #supervisors = new Map<string, Supervisor>()
  readonly #meetings = new Map<string, Promise<Supervisor>>()
  #spawned = 0

  constructor(server: ControlServer, runner: { fail(error: Error): void }, layout?: Layout) {
    this.layOut = layout && (() => Promise.resolve(layout))
    this.#server = server
    this.#runner = runner
  }

  async spawn(
    { name: node }: Instance,
    listener: SubprocessListener,
    request?: SpawnRequest,
  ): Promise<Subprocess> {
    const meeting = this.#meetings.get(node) ?? this.#meet(node)
    this.#meetings.set(node, meeting)
    const { channel, listeners } = await meeting
    const id = this.#spawned++
    const ask = (command: SupervisorCommand): Promise<unknown> =>
      Promise.race([channel.request(command), channel.closed.then(() => null)])
    const tell = async (command: SupervisorCommand): Promise<void> => {
      if (listeners.has(id)) await ask(command).catch(() => undefined)
    }
    if (!channel.open) throw new NodeLostError(`${node} has lost its supervisor`)
    listeners.set(id, listener)
    return {
      pid: (await ask({ type: 'spawn', id, request })) as number | null,
      write: (text) => void tell({ type: 'input', id, text }),
      closeInput: () => void tell({ type: 'input', id, text: null }),
      signal: (signal) => tell({ type: 'signal', id, signal }),
    }
  }

  /** A dismissed supervisor leaves when its channel closes, which the server sees to. */
  async close(): Promise<void> {
    const dismiss = ({ channel }: Supervisor): Promise<void> =>
      atMost(Promise.race([channel.request({ type: 'dismiss' }), channel.closed]), DISMISSAL_MS)
    await Promise.all([...this.#supervisors.values()].map(dismiss))
  }

  async #meet(node: string): Promise<Supervisor> {
    const arrival = this.#server.accept<SupervisorCommand, SupervisorNotice>('supervise', node)
    const channel = await within(arrival, BOOT_MS, `the supervisor of ${node}`)
    const listeners = new Map<number, SubprocessListener>()
    const supervisor = { channel, listeners }
    const exited = (id: number, exit: Exit): void => {
      const listener = listeners.get(id)
      listeners.delete(id)
      listener?.exited(exit)
    }
    channel.listener = {
      notice(notice) {
        if (notice.type === 'exit') exited(notice.id, notice.exit)
        else listeners.get(notice.id)?.output(notice.stream, notice.text)
      },
    }
    void channel.closed.then((why) => {
      const error = `lost its supervisor: ${why}`
      for (const id of listeners.keys()) exited(id, { error })
      this.#runner.fail(new NodeLostError(`${node} ${error}`))
    })
    this.#supervisors.set(node, supervisor)
    return supervisor
  }
}
