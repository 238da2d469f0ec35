import { after, agreement, defineScenario, expectBroken, observed, until } from 'turncoat'
import { validator } from './validator.js'

const commits = (count: number, ...by: string[]) => observed('commit', { count, by })

/** One validator of four votes twice. The honest ones agree, and go on committing. */
export const oneTwin = defineScenario({
  name: 'cometbft-one-twin',
  nodes: { validator: { count: 4, twins: [0], program: validator } },
  faults: [
    until(commits(3, 'validator-1', 'validator-2')).partition([
      ['validator-0-twin', 'validator-3'],
    ]),
  ],
  until: commits(10, 'validator-1', 'validator-2', 'validator-3'),
  checks: [agreement('commit')],
})

/** Two of four are more than a third: each side has a quorum, and the chain forks. */
export const twoTwins = defineScenario({
  name: 'cometbft-two-twins',
  nodes: { validator: { count: 4, twins: [0, 1], program: validator } },
  faults: [after(0).partition([['validator-0', 'validator-1', 'validator-2']])],
  until: commits(3, 'validator-2', 'validator-3'),
  checks: [expectBroken(agreement('commit'))],
})

/** Split two and two, neither side can commit. After the repair all go on. */
export const noQuorum = defineScenario({
  name: 'cometbft-no-quorum',
  nodes: { validator: { count: 4, program: validator } },
  faults: [
    after(commits(2, 'validator-0'))
      .until('6s')
      .partition([['validator-0', 'validator-1']]),
  ],
  async script(net) {
    await net.healed()
    await net.call('validator-0', 'submit', 'name=satoshi')
  },
  until: observed('commit', { where: ({ data }) => (data as { key: number }).key >= 10 }),
  checks: [agreement('commit')],
})

export default twoTwins
