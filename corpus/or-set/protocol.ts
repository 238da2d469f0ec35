import { decodeValue, defineMessages, defineProtocol, encodeValue, z } from 'turncoat'
import type { Conduit, EngineContext, MessageOf } from 'turncoat'

export type OrSetBug =
  | 'remove-by-value'
  | 'gap-in-vector'
  | 'no-causal-delivery'
  | 'sent-before-stored'
  | 'waiting-counts-as-had'

export interface OrSetOptions {
  readonly bug: OrSetBug | 'none'
  /** Leaves the edits to a script, which calls `toggle`. */
  readonly scripted: boolean
}

const ELEMENTS = ['x', 'y', 'z']
const EDITS = 3
const EDIT_MS = 250
const SYNC_MS = 400

const vector = z.record(z.string(), z.int())
type Vector = z.infer<typeof vector>
const edit = z.object({
  origin: z.string(),
  number: z.int(),
  /** What its origin had applied. */
  after: vector,
  element: z.string(),
  /** The tags that it removes. With none, it adds the element under a tag of its own. */
  removes: z.array(z.string()),
})
type Edit = z.infer<typeof edit>

export const orSetMessages = defineMessages({
  edits: { code: 1, schema: z.object({ edits: z.array(edit) }) },
  have: { code: 2, schema: z.object({ vector }) },
})
type Message = MessageOf<typeof orSetMessages>

const tagOf = ({ origin, number }: Edit): string => `${origin}/${number}`

/** An operation-based observed-remove set, with causal delivery and anti-entropy. */
class Replica {
  readonly #context: EngineContext<Message>
  readonly #bug: OrSetOptions['bug']
  readonly #conduit: Conduit<Message>
  /** Each element that is in the set, under each of its tags. */
  readonly #tags = new Map<string, string>()
  readonly #applied: Vector = {}
  /** The applied edits that are on disk, in order. Only these are passed on. */
  readonly #history: Edit[] = []
  /** Edits that came before one that they follow. */
  readonly #waiting = new Map<string, Edit>()
  /** The most that each peer has said it has. */
  readonly #known = new Map<string, Vector>()

  constructor(context: EngineContext<Message>, { bug, scripted }: OrSetOptions) {
    const { network, storage, clock } = context
    this.#context = context
    this.#bug = bug
    for (const { record } of storage.log.entries()) {
      const stored = decodeValue(record) as Edit
      this.#apply(stored)
      this.#history.push(stored)
    }
    this.#conduit = network.register('set', (message, { origin }) =>
      message.type === 'have'
        ? this.#supply(origin as string, message.vector)
        : this.#receive(message.edits),
    )
    clock.every(SYNC_MS, () => this.#conduit.publish({ type: 'have', vector: this.#have() }))
    this.#report()
    if (!scripted) this.#editLater()
  }

  status() {
    return {
      elements: this.#elements(),
      applied: { ...this.#applied },
      waiting: this.#waiting.size,
    }
  }

  /** Removes an element that is in the set, and adds one that is not. */
  async toggle(element: string): Promise<void> {
    const origin = this.#context.self.name
    const removes = [...this.#tags].flatMap(([tag, each]) => (each === element ? tag : []))
    const number = (this.#applied[origin] ?? 0) + 1
    const own = { origin, number, after: { ...this.#applied }, element, removes }
    const stored = this.#take(own)
    if (this.#bug !== 'sent-before-stored') await stored
    await this.#conduit.publish({ type: 'edits', edits: [own] })
  }

  #editLater(): void {
    const { clock, random, self } = this.#context
    clock.after(random.float() * EDIT_MS, async () => {
      if ((this.#applied[self.name] ?? 0) >= EDITS) return
      await this.toggle(random.pick(ELEMENTS))
      this.#editLater()
    })
  }

  async #receive(edits: readonly Edit[]): Promise<void> {
    for (const each of edits) if (this.#isNew(each)) this.#waiting.set(tagOf(each), each)
    const writes = []
    for (let next = this.#nextReady(); next; next = this.#nextReady()) {
      this.#waiting.delete(tagOf(next))
      writes.push(this.#take(next))
    }
    await Promise.all(writes)
  }

  #isNew({ origin, number }: Edit): boolean {
    return number > (this.#applied[origin] ?? 0)
  }

  #nextReady(): Edit | undefined {
    const matters = (origin: string, each: Edit): boolean =>
      origin === each.origin ? this.#bug !== 'gap-in-vector' : this.#bug !== 'no-causal-delivery'
    return [...this.#waiting.values()].find(
      (each) =>
        this.#isNew(each) &&
        Object.entries(each.after).every(
          ([origin, count]) => !matters(origin, each) || count <= (this.#applied[origin] ?? 0),
        ),
    )
  }

  async #take(each: Edit): Promise<void> {
    const { storage } = this.#context
    this.#apply(each)
    storage.log.append(encodeValue(each))
    this.#report()
    await storage.sync()
    this.#history.push(each)
  }

  #apply(each: Edit): void {
    const { origin, number, element, removes } = each
    this.#applied[origin] = number
    if (removes.length === 0) this.#tags.set(tagOf(each), element)
    else if (this.#bug !== 'remove-by-value') for (const tag of removes) this.#tags.delete(tag)
    else for (const [tag, other] of this.#tags) if (other === element) this.#tags.delete(tag)
  }

  #have(): Vector {
    const have = Object.fromEntries(this.#history.map(({ origin, number }) => [origin, number]))
    if (this.#bug !== 'waiting-counts-as-had') return have
    for (const { origin, number } of this.#waiting.values()) {
      if (number === (have[origin] ?? 0) + 1) have[origin] = number
    }
    return have
  }

  async #supply(peer: string, have: Vector): Promise<void> {
    const known = this.#known.get(peer) ?? {}
    this.#known.set(peer, known)
    for (const [origin, count] of Object.entries(have)) {
      known[origin] = Math.max(count, known[origin] ?? 0)
    }
    const edits = this.#history.filter(({ origin, number }) => number > (known[origin] ?? 0))
    if (edits.length > 0) await this.#conduit.unicast({ type: 'edits', edits }, peer)
  }

  #elements(): string[] {
    return [...new Set(this.#tags.values())].sort()
  }

  #report(): void {
    this.#context.observe('set', this.#elements())
  }
}

export function orSet(options: OrSetOptions) {
  return defineProtocol({
    name: 'or-set',
    messages: orSetMessages,
    channels: { set: {} },
    roles: { replica: (context) => new Replica(context, options) },
  })
}
