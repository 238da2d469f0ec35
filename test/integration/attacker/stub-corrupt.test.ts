import { createCorruptNetwork, startAttack } from 'turncoat/node'
import { Hub } from 'turncoat/stub'
import { expect, onTestFinished, test } from 'vitest'
import { chat, note } from '../../support/corrupt-rig.js'

test.each([
  { attacked: true, expected: { liar: ['forged in'], honest: ['forged out'] } },
  { attacked: false, expected: { liar: ['in'], honest: ['out'] } },
])('a corrupt node on the hub, with an attacker over gRPC: $attacked', async (run) => {
  const hub = new Hub({ protocol: chat, members: ['liar', 'honest'] })
  onTestFinished(() => hub.stop())
  const liar = hub.addNetwork('liar', { create: createCorruptNetwork })
  const got = { liar: [], honest: [] }
  const [lying, honest] = [liar, hub.addNetwork('honest')].map((network) =>
    network.register('main', ({ text }) => void got[network.name].push(text)),
  )
  const [actions, errors] = [[], []]
  if (run.attacked) {
    await liar.inner.serve({ token: 'sesame' })
    const session = await startAttack({
      attacker(attack) {
        attack.onEgress('note', (event) => event.send({ message: note('forged out') }))
        attack.onIngress('note', (event) => event.deliver({ message: note('forged in') }))
      },
      endpoints: new Map([['liar', { address: liar.inner.serverAddress, token: 'sesame' }]]),
      protocol: chat,
      members: hub.members,
      clock: liar.context.clock,
      random: liar.context.random,
      emit: ({ data }) => actions.push(data),
      onError: (error) => errors.push(error),
    })
    onTestFinished(() => session.stop())
  }

  await lying.unicast(note('out'), 'honest')
  await honest.unicast(note('in'), 'liar')
  const arrived = () => got.liar.length > 0 && got.honest.length > 0
  await hub.deliverAllEventually(arrived, { timeout: '100s' })
  expect(got).toEqual(run.expected)
  expect(actions).toEqual(run.attacked ? ['forge', 'forge'] : [])
  expect(errors).toEqual([])
})
