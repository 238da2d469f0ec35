import { join } from 'node:path'
import { atMost, deferred } from '../../base/deadline.js'
import { errorText } from '../../base/errors.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import type { NodeEvent } from '../../codec/event.js'
import { realScheduler } from '../../engine/clock.js'
import type { NodeCommand } from '../../members/command.js'
import { Incarnation } from '../../members/incarnation.js'
import { createLogger } from '../real/logger.js'
import type { NodeConfig } from '../real/node-config.js'
import { peersOf } from '../real/roster.js'
import { loadInstance, startConfiguredNode } from './configured-node.js'
import { fileDisk } from './file-disk.js'

export interface StandaloneOptions {
  /** How long the engine's start may wait for the node's neighbours. */
  readonly waitMs: number
  /** Stops the node. */
  readonly signal: AbortSignal
  readonly onEvent: (timeMs: number, event: NodeEvent) => void
}

const ENGINE_STOP_MS = 3000

/**
 * Peers ignore a sender whose incarnation has not risen. The wall clock covers a data folder that
 * was wiped, and the stored number a clock that was set back.
 */
async function nextIncarnation(dataDir: string): Promise<number> {
  const disk = fileDisk(join(dataDir, 'incarnation'))
  const [stored] = disk.read()
  const incarnation = Math.max(Date.now(), stored ? Number(decodeValue(stored)) + 1 : 0)
  await disk.replace(encodeValue(incarnation))
  return incarnation
}

/** Runs a node with no runner, until the signal aborts or its engine throws. */
export async function runStandalone(
  config: NodeConfig,
  { waitMs, signal, onEvent }: StandaloneOptions,
): Promise<'stopped' | 'failed'> {
  const { plan, instance } = await loadInstance(config)
  const logger = createLogger(config.name, process.stderr)
  const scheduler = realScheduler()
  const ended = deferred<'stopped' | 'failed'>()
  if (signal.aborted) return 'stopped'
  signal.addEventListener('abort', () => ended.resolve('stopped'))

  const incarnation = new Incarnation({
    plan,
    instance,
    scheduler,
    number: await nextIncarnation(config.dataDir),
    emit(event) {
      onEvent(scheduler.now(), event)
      if (event.kind === 'error') ended.resolve('failed')
    },
    noteStack: (stack) => logger.error({ stack }, 'the engine threw'),
  })
  const node = await startConfiguredNode(incarnation, config, {
    logger,
    failRun: (error) => ended.reject(error),
    onAttackerLost: ({ message }) => logger.warn(message),
  })
  const send = async (command: NodeCommand): Promise<unknown> => await node.command(command)
  try {
    const { attackerEndpoint: endpoint } = node
    if (endpoint && 'address' in endpoint) {
      logger.info({ attackerAddress: endpoint.address }, 'listening for an attacker')
    }
    await send({ type: 'peers', peers: peersOf(plan, config.roster, ({ address }) => address) })
    const ready = send({ type: 'ready', except: [], timeoutMs: waitMs }).then(
      () => logger.info('ready'),
      (error: unknown) => (incarnation.ended ? undefined : logger.warn(errorText(error))),
    )
    if ((await Promise.race([ready, ended.promise])) === undefined) {
      await send({ type: 'start' })
    }
    const outcome = await ended.promise
    await atMost(send({ type: 'stop' }), ENGINE_STOP_MS)
    return outcome
  } finally {
    await node.kill()
  }
}
