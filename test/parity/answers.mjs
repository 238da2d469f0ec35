// Prints the answers of every probe and program. With "real", Turncoat is never loaded.
import { mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import { probes } from './probes.mjs'
import { order, programs } from './programs.mjs'

const [where, scratch] = process.argv.slice(2)

async function simulated(work) {
  const { defineMessages, defineProtocol, defineScenario, observed, runScenario, z } =
    await import('turncoat')
  let answer
  async function peer({ clock, observe }) {
    // Were the clock to run on during real work, the deadline would come first.
    clock.every('1s', () => {})
    answer = await work()
    observe('done')
  }
  const messages = defineMessages({ unused: { code: 1, schema: z.object({}) } })
  const protocol = defineProtocol({
    name: 'parity',
    messages,
    channels: { main: {} },
    roles: { peer },
  })
  const setup = { protocol, nodes: { peer: { count: 1 } }, until: observed('done'), deadline: '3s' }
  const { end, reason } = await runScenario(
    defineScenario({ name: 'parity', runtime: 'sim', ...setup }),
  )
  return end === 'finished' ? answer : reason
}

const run = where === 'real' ? (work) => work() : simulated
const answers = {}
for (const [name, probe] of Object.entries(probes)) {
  const folder = mkdtempSync(join(scratch, 'probe-'))
  answers[name] = await run(() => probe(folder))
}
answers.programs = await run(async () => {
  const orders = []
  for (const program of programs) orders.push(await order(program))
  return orders
})
console.log(JSON.stringify(answers))
