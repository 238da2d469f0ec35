import type { SpawnRequest, Subprocess } from '../../members/spawned/subprocess.js'
import type { SubprocessListener } from '../../members/spawned/subprocess.js'
import { NodeEnd } from '../control/node-end.js'
import type { SupervisorCommand, SupervisorNotice } from './supervisor-wire.js'
import { Children } from '../real/children.js'
import { ControlChannelError } from '../real/errors.js'
import type { NodeConfig } from '../real/node-config.js'
import { spawnNode } from '../real/spawner.js'
import { asImageUser, fillDataDir } from './program-container.js'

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
  const { name, external, amongPrograms } = config
  const children = new Children()
  const running = new Map<number, Subprocess>()
  const state = { dismissed: false }
  if (amongPrograms) fillDataDir(config.dataDir)
  const asMember = amongPrograms ? asImageUser(children) : children

  const spawn = (id: number, asked: SpawnRequest | undefined): number | null => {
    // Elsewhere the runner may be on another machine, and cannot choose what runs on this one.
    const request = amongPrograms ? asked : external && { ...external, init: asked?.init }
    const listener: SubprocessListener = {
      output(stream, text) {
        if (!request?.tool) echo?.(text)
        channel.notify({ type: 'output', id, stream, text })
      },
      exited(exit) {
        running.delete(id)
        channel.notify({ type: 'exit', id, exit })
      },
    }
    const needsRoot = request?.tool && request.command[0] !== 'node'
    const child = spawnNode(needsRoot ? children : asMember, config, listener, request)
    running.set(id, child)
    return child.pid
  }
  const obey = (command: SupervisorCommand): unknown => {
    if (command.type === 'dismiss') return (state.dismissed = true)
    if (command.type === 'spawn') return spawn(command.id, command.request)
    const child = running.get(command.id)
    if (command.type === 'signal') return child?.signal(command.signal)
    return command.text === null ? child?.closeInput() : child?.write(command.text)
  }
  const channel: NodeEnd<SupervisorCommand, SupervisorNotice> = new NodeEnd({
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
  throw new ControlChannelError(
    `${name} has no control channel to the runner at ${runner.address}: ${why}`,
  )
}
