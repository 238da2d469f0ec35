import { defineMessages, defineProtocol, defineScenario, runScenario, z } from 'turncoat'
import { Hub } from 'turncoat/stub'
import { describe, expect, it, onTestFinished } from 'vitest'

const messages = defineMessages({
  list: { code: 1, schema: z.object({ items: z.array(z.int()) }) },
})
const protocolOf = (peer) =>
  defineProtocol({ name: 'p', messages, channels: { main: {} }, roles: { peer } })
const LIST = { type: 'list', items: [1] }
const BYTE = Uint8Array.of(1)

function hubOf(engine = () => {}) {
  const hub = new Hub({ protocol: protocolOf(engine), members: ['a', 'b', 'c'] })
  onTestFinished(() => hub.stop())
  return hub
}

async function simulate(engine, setup = {}) {
  const observed = []
  const scenario = defineScenario({
    name: 's',
    protocol: protocolOf(engine),
    nodes: { peer: { count: 3 } },
    until: '1s',
    ...setup,
  })
  const onEvent = ({ kind, data }) => kind === 'observe' && observed.push(data)
  return { observed, ...(await runScenario(scenario, { runtime: 'sim', onEvent })) }
}

describe("an engine's context", () => {
  const main = (context) => context.network.register('main', () => {})

  it.each([
    [(c) => c.observe({ key: 1 }), /observe takes a kind/],
    [(c) => c.observe('commit', 1, 'value'), /observe takes a kind/],
    [(c) => c.observe('commit', { value: new Set() }), /"commit" observation: value is .* Set/],
    [(c) => c.acknowledge('a'), /acknowledge takes/],
    [(c) => c.storage.store.put('k', 'tea'), /keeps bytes, but was given a string/],
    [(c) => c.storage.log.append([1]), /keeps bytes, but was given an array/],
    [(c) => c.storage.store.put({}, BYTE), /key .* must be text/],
    [(c) => c.storage.store.put('\ud83d', BYTE), /surrogate/],
    [(c) => c.storage.store.put('k', BYTE, { sync: true }), /await sync/],
    [(c) => c.storage.sync(() => {}), /no callback/],
    [(c) => c.storage.log.entries(2), /returns them all/],
    [(c) => c.clock.after(() => {}, 10), /a duration, then a function/],
    [(c) => c.clock.every(10, () => {}, 'argument'), /with no arguments/],
    [(c) => c.clock.sleep(10, () => {}), /takes no function/],
    [(c) => c.random.int(5, 10), /one bound/],
    [(c) => c.random.float(10), /no bound/],
    [(c) => c.random.sample([1]), /how many/],
    [(c) => c.members.names('pere'), /unknown role "pere"; did you mean "peer"/],
    [(c) => c.members.names(['peer']), /must be a name/],
    [(c) => c.peers.watch(() => {}), /onConnect, onDisconnect/],
    [(c) => c.peers.watch({ onConnect() {}, onDisconect() {} }), /mean "onDisconnect"/],
    [(c) => c.network.register('main', undefined), /processor .* must be a function/],
    [(c) => c.network.register('main', function* () {}), /generator/],
    [(c) => c.network.register('main', () => {}, { onFailure() {} }), /unknown key "onFailure"/],
    [(c) => main(c).publish(LIST, 'b'), /a list of names/],
    [(c) => main(c).unicast(LIST, 'b', 'c'), /one name/],
    [(c) => main(c).unicast('b', LIST), /this is a string/],
    [(c) => main(c).unicast(LIST, c.members.get('b')), /by its name/],
    [(c) => main(c).reportMisbehavior({ origin: 'b', wieght: 2 }), /mean "weight"/],
    [(c) => c.network.registerBlobService('x', { allow: async () => false }), /remove "async"/],
    [(c) => c.network.registerBlobService('x').put('text'), /must be bytes/],
    [(c) => c.network.registerPingService().ping('b', 100), /must be an object/],
  ])('refuses %s', async (use, message) => {
    const { context } = hubOf().addNetwork('a')
    await expect((async () => use(context))()).rejects.toThrow(message)
  })

  it.each([
    [() => 'b is not allowed', /would count as yes/],
    [() => Promise.resolve(false), /returned a promise/],
  ])('hands out no blob when "allow" is %s', async (allow, message) => {
    const hub = hubOf()
    const id = hub.addNetwork('a').registerBlobService('x', { allow }).put(BYTE)
    const fetching = hub
      .addNetwork('b')
      .registerBlobService('x')
      .get(id, { from: ['a'] })
    await expect(hub.deliverAll()).rejects.toThrow(message)
    await Promise.all([expect(fetching).rejects.toThrow(/no member has/), hub.deliverAll()])
  })

  it('shares no member and no message with another engine', async () => {
    const { observed } = await simulate(({ self, members, network, observe }) => {
      const other = members.get('peer-1')
      observe('members', [members.all[0].name, other.role, other.id.some(Boolean)])
      members.all.reverse()
      other.role = 'changed'
      other.id.fill(0)
      const conduit = network.register('main', ({ items }) => observe('items', items.splice(0)))
      // Enough of them for the codec to take its short cut.
      for (let n = self.name === 'peer-0' ? 30 : 0; n > 0; n--)
        void conduit.publish(LIST, ['peer-1', 'peer-2'])
    })
    expect(observed).toEqual([...Array(3).fill(['peer-0', 'peer', true]), ...Array(60).fill([1])])
  })
})

describe('what an engine returns', () => {
  const clients = [{ name: 'client', total: 1 }]

  it.each([
    [() => ({ onTick() {} }), {}, /has "onTick", which is never called; did you mean "tick"/],
    [async () => ({ Stop() {} }), {}, /did you mean "stop"/],
    [() => ({ porpose() {} }), { clients }, /did you mean "propose"/],
    [() => ({ tick: 100 }), {}, /"tick" .* must be a function/],
    [() => () => {}, {}, /returned a function/],
    [function* () {}, {}, /generator/],
  ])('is an error for %s', async (engine, setup, message) => {
    const { verdict, reason } = await simulate(engine, setup)
    expect(`${verdict}: ${reason}`).toMatch(new RegExp(`^error: .*${message.source}`))
  })

  it('is checked on the stub hub too', async () => {
    await expect(hubOf(() => ({ onTick() {} })).startEngines()).rejects.toThrow(/mean "tick"/)
  })

  it('may have helpers of such names, and a field named status', async () => {
    class Replica {
      status = 'follower'
      constructor({ clock, observe }) {
        clock.after(1, () => observe('ticked', this.onTick()))
      }
      onTick() {
        return true
      }
      onPropose() {}
    }
    expect((await simulate((context) => new Replica(context))).observed).toEqual([true, true, true])
  })
})

describe('peers on the stub hub', () => {
  it('come and go with the next delivery, until the watch is cancelled', async () => {
    const hub = hubOf()
    const heard = []
    const b = hub.addNetwork('b')
    const { peers } = hub.addNetwork('a').context
    const watch = peers.watch({
      onConnect: (member) => heard.push(`+${member}`),
      onDisconnect: (member) => heard.push(`-${member}`),
    })
    hub.addNetwork('c')
    await b.stop()
    expect([heard, peers.connected()]).toEqual([['+b'], ['b']])
    await hub.deliverAll()
    expect([heard, peers.connected()]).toEqual([['+b', '+c', '-b'], ['c']])
    watch.cancel()
    hub.addNetwork('b')
    await hub.deliverAll()
    expect([heard.length, peers.connected()]).toEqual([3, ['c', 'b']])
  })
})
