import { formatMs, toMs } from '../../base/duration.js'
import { TimeoutError } from '../../base/errors.js'
import { anything, duration, names, options } from '../../base/fields.js'
import { checkOptions } from '../../base/problem.js'
import { listSome } from '../../base/text.js'
import { mayJoin } from '../../network/authorization.js'
import type { Context } from '../context.js'
import { maySubscribe } from '../gossip/inspector.js'
import type { Router } from '../gossip/router.js'
import type { ReadyOptions } from '../libp2p-node.js'
import type { Tap } from '../tap/tap.js'
import type { PeerManager } from './peer-manager.js'
import { NO_PEERS, type Peer } from './peer-table.js'

interface Parts {
  readonly context: Context
  readonly manager: PeerManager
  readonly router: Router
  readonly tap: Tap
}

const SHOWN_MAX = 5

const readySchema = options<ReadyOptions>({ timeout: duration, signal: anything, except: names })

function* missingLinks({ context, manager, router, tap }: Parts, peers: Peer[]): Generator<string> {
  if (context.peers === NO_PEERS) yield 'it has not been given its peers'
  const linked = peers.filter(({ instance }) => tap.link(instance)?.isUp)
  for (const { instance } of linked.length < peers.length ? peers : []) {
    const error = manager.lastDialError(instance)
    if (!manager.connectionTo(instance)) {
      yield `no connection to ${instance}${error === undefined ? '' : ` (${error})`}`
    } else if (!tap.link(instance)?.isUp) yield `no gossip stream with ${instance}`
  }
  for (const name of router.gossipsub.getTopics()) {
    const topic = context.topics.get(name)
    const subscribers = new Set(router.subscribers(name))
    for (const peer of linked) {
      if (!topic || subscribers.has(peer.instance) || !mayJoin(topic.definition, peer.role))
        continue
      // The router ignores all that a graylisted peer says, its subscriptions too.
      if (maySubscribe(context, peer, name) && !router.isGraylisted(peer.instance)) {
        yield `${peer.instance} has not subscribed to "${topic.channel}"`
      }
    }
  }
}

/** A mesh is formed once it is large enough, or there is nobody left to ask. */
function* missingMeshes({ context, router }: Parts, peers: Peer[]): Generator<string> {
  for (const name of router.gossipsub.getTopics()) {
    const mesh = router.mesh(name)
    if (mesh.length >= Number(context.settings.overlay.Dlo)) continue
    const subscribers = new Set(router.subscribers(name))
    const candidate = peers.find(
      (peer) =>
        subscribers.has(peer.instance) &&
        !mesh.includes(peer.instance) &&
        router.mayGraft(peer, name),
    )
    if (!candidate) continue
    yield `${candidate.instance} is not in its mesh of "${context.topics.get(name)?.channel ?? name}"`
  }
}

export async function waitUntilReady(parts: Parts, given: ReadyOptions): Promise<void> {
  const { context, manager, router, tap } = parts
  const { clock, waits, self } = context
  checkOptions('the options of ready()', readySchema, given)
  if (context.peers !== NO_PEERS) for (const name of given.except ?? []) context.peers.get(name)
  const { timeout = '60s', signal } = given
  const except = new Set(given.except)
  const startMs = clock.now()
  const peers = (): Peer[] => manager.wanted().filter(({ instance }) => !except.has(instance))
  function* missing(): Generator<string> {
    yield* missingLinks(parts, peers())
    yield* missingMeshes(parts, peers())
  }
  // Every frame asks again. While one link is known to be down, the others need no look.
  let laggard: string | undefined
  const isDown = (instance: string): boolean => !tap.link(instance)?.isUp
  const lags = (): boolean => {
    if (laggard !== undefined && isDown(laggard) && manager.isWanted(laggard)) return true
    laggard = peers().findLast(({ instance }) => isDown(instance))?.instance
    return laggard !== undefined
  }
  const until = (lacks: () => Generator<string>): Promise<boolean> => {
    const complete = (): boolean => !lags() && lacks().next().done === true
    return waits.until(complete, startMs + toMs(timeout) - clock.now(), signal)
  }

  if (await until(() => missingLinks(parts, peers()))) {
    // Meshes fill on a heartbeat, and the next may be a second away.
    if (!missingMeshes(parts, peers()).next().done) await router.gossipsub.heartbeat()
    if (await until(missing)) return
  }
  const lacks = listSome([...missing()], SHOWN_MAX, '; ')
  const waited = formatMs(clock.now() - startMs)
  throw new TimeoutError(`${self.instance} is not ready after ${waited}: ${lacks}`)
}
