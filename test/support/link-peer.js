// One end of an attacker link in a process of its own, for tests to pause and kill.
import { startAttack } from '../../dist/attacker/attack-session.js'
import { defineMessages } from '../../dist/codec/codec.js'
import { CorruptibleConduitFactory } from '../../dist/corrupt/corrupt-conduit-factory.js'
import { realScheduler, ScopedClock } from '../../dist/engine/clock.js'
import { Members } from '../../dist/engine/members.js'

const ignore = () => {}
const protocol = { messages: defineMessages({}), channels: { main: {} } }
const common = { protocol, members: new Members([]), emit: ignore, onError: ignore }
const [address] = process.argv.slice(2)
process.on('disconnect', () => process.exit())

if (address) {
  await startAttack({
    ...common,
    attacker: ignore,
    endpoints: new Map([['a', { address }]]),
    clock: new ScopedClock(realScheduler(), ignore),
  })
  process.send('registered')
} else {
  const network = { id: 'rig', test: true }
  const node = new CorruptibleConduitFactory({ ...common, network, self: 'a' })
  await node.serve()
  process.send(node.serverAddress)
}
