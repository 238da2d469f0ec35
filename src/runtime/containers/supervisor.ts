import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import { Uplink } from '../control/uplink.js'
import type { SupervisorCommand, SupervisorNotice } from '../control/wire.js'
import { Children } from '../real/children.js'
import { RunnerLinkError } from '../real/errors.js'
import type { NodeConfig } from '../real/node-config.js'
import { spawnNode } from '../real/spawner.js'

export interface SuperviseOptions {
  readonly signal?: AbortSignal
  /** Receives a copy of what the node prints. */
  readonly echo?: (text: string) => void
  readonly onReached?: () => void
  readonly silenceMs?: number
}

/**
 * Runs a node as a child, which it starts, kills and pauses on the runner's word. It resolves when
 * the runner dismisses it or the signal aborts, and rejects if the runner is lost. Either way the
 * child has gone by then.
 */
export async function supervise(
  config: NodeConfig,
  runner: NonNullable<NodeConfig['runner']>,
  { signal, echo, ...options }: SuperviseOptions = {},
): Promise<void> {
  const { name } = config
  const children = new Children()
  const state: { program?: Subprocess; dismissed: boolean } = { dismissed: false }

  const spawn = (init: SpawnRequest['init']): number | null => {
    if (state.program) throw new RunnerLinkError(`${name} is running already`)
    const listener: SubprocessListener = {
      output(stream, text) {
        echo?.(text)
        channel.notify({ type: 'output', stream, text })
      },
      exited(exit) {
        state.program = undefined
        channel.notify({ type: 'exit', exit })
      },
    }
    state.program = spawnNode(
      children,
      config,
      listener,
      config.external && { ...config.external, init },
    )
    return state.program.pid
  }
  const obey = (command: SupervisorCommand): unknown => {
    const { program } = state
    if (command.type === 'spawn') return spawn(command.init)
    if (command.type === 'signal') return program?.signal(command.signal)
    if (command.type === 'dismiss') return (state.dismissed = true)
    return command.text === null ? program?.closeInput() : program?.write(command.text)
  }
  const channel: Uplink<SupervisorCommand, SupervisorNotice> = new Uplink({
    kind: 'supervise',
    name,
    runner,
    obey,
    ...options,
  })
  const stop = (): void => channel.close('it was told to stop')
  if (signal?.aborted) stop()
  signal?.addEventListener('abort', stop)

  const why = await channel.closed
  await children.close()
  if (state.dismissed || signal?.aborted) return
  throw new RunnerLinkError(`${name} has no link to the runner at ${runner.address}: ${why}`)
}
