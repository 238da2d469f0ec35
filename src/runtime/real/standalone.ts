import { join } from 'node:path'
import { atMost, deferred } from '../../base/deadline.js'
import { ConfigError, errorText } from '../../base/errors.js'
import { decodeValue, encodeValue } from '../../codec/cbor.js'
import type { NodeEvent } from '../../codec/event.js'
import { realScheduler } from '../../engine/clock.js'
import { NodeLife } from '../node-life.js'
import { bootConfiguredNode, loadInstance } from './configured-node.js'
import { fileDisk } from './file-disk.js'
import { createLogger } from './logger.js'
import type { NodeConfig } from './node-config.js'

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
  if (instance.external) {
    throw new ConfigError(`${instance.name} is an external member, which needs a runner`)
  }
  const logger = createLogger(config.name, process.stderr)
  const scheduler = realScheduler()
  const ended = deferred<'stopped' | 'failed'>()
  if (signal.aborted) return 'stopped'
  signal.addEventListener('abort', () => ended.resolve('stopped'))

  const life = new NodeLife({
    plan,
    instance,
    scheduler,
    incarnation: await nextIncarnation(config.dataDir),
    emit(event) {
      onEvent(scheduler.now(), event)
      if (event.kind === 'error') ended.resolve('failed')
    },
    noteStack: (stack) => logger.error({ stack }, 'the engine threw'),
  })
  const node = await bootConfiguredNode(life, config, {
    logger,
    onAttackerLost: ({ message }) => logger.warn(message),
  })
  try {
    const { attackerAddress } = node
    if (attackerAddress) logger.info({ attackerAddress }, 'listening for an attacker')
    const addresses = config.roster.map(({ address }) => address ?? null)
    await node.handle({ type: 'peers', addresses })
    const ready = node.handle({ type: 'ready', except: [], timeoutMs: waitMs }).then(
      () => logger.info('ready'),
      (error: unknown) => (life.ended ? undefined : logger.warn(errorText(error))),
    )
    if ((await Promise.race([ready, ended.promise])) === undefined) {
      await node.handle({ type: 'start' })
    }
    const outcome = await ended.promise
    await atMost(node.handle({ type: 'stop' }), ENGINE_STOP_MS)
    return outcome
  } finally {
    await node.close()
  }
}
