import type { GossipLink } from './gossip-link.js'
import type { RouterStream } from './gossipsub.js'

/**
 * A link, as the stream that a router writes to. It is a class because V8 makes a slow dictionary
 * of each object literal that has a getter, and a router reads every peer's on every heartbeat.
 */
export class LinkStream implements RouterStream {
  readonly push: RouterStream['push']
  readonly #link: GossipLink

  constructor(link: GossipLink, push: RouterStream['push']) {
    this.#link = link
    this.push = push
  }

  get protocol(): string {
    return this.#link.protocol
  }

  pushPrefixed(bytes: Parameters<RouterStream['pushPrefixed']>[0]): void {
    let start = 1
    while (bytes.get(start - 1) >= 128) start++
    this.push(bytes.subarray(start))
  }

  close(): Promise<void> {
    return Promise.resolve()
  }
}
