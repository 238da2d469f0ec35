import { agreement, defineScenario, finishes, integrity, observed, z } from '../../index.js'
import { PLANTED_BUGS } from './bugs.js'
import { createHotStuff, hotstuff } from './protocol.js'

export const hotstuffScenario = defineScenario(
  {
    name: 'hotstuff',
    description: 'Chained HotStuff commits blocks; turncoat explore finds its planted bugs',
    runtime: 'sim',
    params: {
      nodes: z.int().min(4).max(100).default(4),
      blocks: z.int().min(1).max(1000).default(5),
      bug: z.enum(['none', 'small-quorum', 'double-vote']).default('none'),
    },
  },
  ({ nodes, blocks, bug }) => ({
    protocol: bug === 'none' ? hotstuff : createHotStuff({ Rules: PLANTED_BUGS[bug] }),
    nodes: { replica: { count: nodes } },
    until: observed('commit', { where: ({ data }) => (data as { key: number }).key >= blocks }),
    deadline: '3m',
    checks: [agreement('commit'), integrity('commit'), finishes({ within: '2m' })],
  }),
)
